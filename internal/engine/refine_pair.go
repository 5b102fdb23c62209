package engine

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// The band network gives GMM recognizers fewer errors, but it takes a quiet talker or a song for noise.
// So the fine one's head for neural recognizers, which keeps sound when in doubt, has the say in frames
// that it keeps and from which much more would go.
const (
	// The fine network keeps a frame, from not at all to wholly, as its loss of power goes between these.
	notKept, kept = -4 * logpower.Decibel, -2 * logpower.Decibel
	// The band network is overruled, from not at all to wholly, as its further loss goes between these.
	agreeing, erasing = 1.5 * logpower.Decibel, 3.5 * logpower.Decibel
	// fineShare of the gains comes from the fine network's head for GMMs, which
	// evens out the errors of both: half a point on the development set.
	fineShare = 0.3
)

// pairedRefiner runs both networks of a pair.
type pairedRefiner struct {
	fine *fineRefiner
	band *bandRefiner

	powers, fineGains, keepingGains, bandGains frames.RowQueue // of the frames that wait for either network
	gains                                      frames.Matrix
	scratch                                    [refiner.FineBands]float32
}

func (s *pairedRefiner) reset(live bool) {
	s.fine.reset(live)
	s.band.reset(live)
	s.powers.Reset()
	s.fineGains.Reset()
	s.keepingGains.Reset()
	s.bandGains.Reset()
}

func (s *pairedRefiner) refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix {
	for t := range in.rows.Len() {
		s.powers.Push(frames.Of(fineOf(in.rows, t), refiner.FineBands))
	}
	s.fineGains.Push(s.fine.refine(f, in, gains))
	s.keepingGains.Push(s.fine.gainsOf(slices.Index(Purposes, ForNeural)))
	s.bandGains.Push(s.band.refine(f, in, gains))
	n := min(s.fineGains.Len(), s.bandGains.Len())
	powers := s.powers.Take(n)
	fineGains := s.fineGains.Take(n)
	keepingGains := s.keepingGains.Take(n)
	bandGains := s.bandGains.Take(n)
	s.gains.Resize(n, refiner.FineBands)
	vec.Clamp(bandGains.Data, bandGains.Data, -logpower.MaxGain, 0)
	s.fine.fine.interpolateAll(s.gains, bandGains)
	for t := range n {
		row := s.gains.Row(t)
		vec.Blend(row, 1-fineShare, fineGains.Row(t), fineShare)
		keeping := s.change(powers.Row(t), keepingGains.Row(t))
		blended := s.change(powers.Row(t), row)
		say := float32(logpower.Ramp(keeping, notKept, kept) * logpower.Ramp(keeping-blended, agreeing, erasing))
		vec.Blend(row, 1-say, keepingGains.Row(t), say)
	}
	return s.gains
}

// change returns by how much gains move the log power of a frame.
func (s *pairedRefiner) change(logPowers, gains []float32) float64 {
	powers, weights := s.scratch[:], s.fine.fine.engine.removalWeights.toPower
	vec.Exp(powers, logPowers)
	before := float64(vec.Dot(powers, weights))
	vec.Add(powers, logPowers, gains)
	vec.Exp(powers, powers)
	return math.Log((float64(vec.Dot(powers, weights)) + logpower.Tiny) / (before + logpower.Tiny))
}
