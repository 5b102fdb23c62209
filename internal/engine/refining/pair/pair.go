// Package pair runs a fine refiner together with a coarse one, which serves GMMs better.
package pair

import (
	"math"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/coarse"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/engine/refining/fine"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Format is that of a pair.
var Format = store.Format{Kind: "refiner-pair", Version: 1}

// Open decodes both refiners for GMMs, and otherwise the fine one alone.
func Open(data []byte, model *gmm.Model, s recipe.Settings) (*refining.Refiner, error) {
	sections, err := Format.Decode(data, new(any), 2)
	if err != nil {
		return nil, err
	}
	first, err := fine.Open(sections[0], model, s)
	if err != nil || s.Fast || s.Purpose() != recipe.ForGMM {
		return first, err
	}
	second, err := coarse.Open(sections[1], model, s)
	if err != nil {
		return nil, err
	}
	both := *first
	both.Effort = second.Effort
	both.Effort.Window = first.Effort.Window // as the fine network was trained: in less, a quiet turn can pass for the noise
	both.Detail.Texture = second.Detail.Texture
	both.Delay = max(first.Delay, second.Delay)
	toPower := logpower.Weights(first.Analysis)
	both.NewStage = func() refining.Stage {
		return &stage{fine: first.NewStage().(*fine.Stage), coarse: second.NewStage(), toPower: toPower}
	}
	return &both, nil
}

// The coarse network gives GMM recognizers fewer errors, but it takes a quiet talker or a song for noise.
// So the fine one's head for neural recognizers, which keeps sound when in doubt, has the say in frames
// that it keeps and from which much more would go.
const (
	// The fine network keeps a frame, from not at all to wholly, as its loss of power goes between these.
	notKept, kept = -4 * logpower.Decibel, -2 * logpower.Decibel
	// The coarse network is overruled, from not at all to wholly, as its further loss goes between these.
	agreeing, erasing = 1.5 * logpower.Decibel, 3.5 * logpower.Decibel
	// fineShare of the gains comes from the fine network's head for GMMs, which
	// evens out the errors of both: half a point on the development set.
	fineShare = 0.3
)

// stage runs both networks of a pair.
type stage struct {
	fine    *fine.Stage
	coarse  refining.Stage
	toPower []float32 // weights that sum the fine bands to the power of the samples

	powers, fineGains, keepingGains, coarseGains frames.RowQueue // of the frames that wait for either network
	gains                                        frames.Matrix
	scratch                                      [convnet.FineBands]float32
}

func (s *stage) Reset(live bool) {
	s.fine.Reset(live)
	s.coarse.Reset(live)
	s.powers.Reset()
	s.fineGains.Reset()
	s.keepingGains.Reset()
	s.coarseGains.Reset()
}

func (s *stage) Refine(f *fitting.Fit, in refining.Stretch, gains frames.Matrix) frames.Matrix {
	for t := range in.Rows.Len() {
		s.powers.Push(frames.Of(in.Rows.Tail(t, convnet.FineBands), convnet.FineBands))
	}
	s.fineGains.Push(s.fine.Refine(f, in, gains))
	s.keepingGains.Push(s.fine.GainsFor(recipe.ForNeural))
	s.coarseGains.Push(s.coarse.Refine(f, in, gains))
	n := min(s.fineGains.Len(), s.coarseGains.Len())
	powers := s.powers.Take(n)
	fineGains := s.fineGains.Take(n)
	keepingGains := s.keepingGains.Take(n)
	coarseGains := s.coarseGains.Take(n)
	s.gains.Resize(n, convnet.FineBands)
	vec.Clamp(coarseGains.Data, coarseGains.Data, -logpower.MaxGain, 0)
	s.fine.Bands.InterpolateAll(s.gains, coarseGains)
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
func (s *stage) change(logPowers, gains []float32) float64 {
	powers, weights := s.scratch[:], s.toPower
	vec.Exp(powers, logPowers)
	before := float64(vec.Dot(powers, weights))
	vec.Add(powers, logPowers, gains)
	vec.Exp(powers, powers)
	return math.Log((float64(vec.Dot(powers, weights)) + logpower.Tiny) / (before + logpower.Tiny))
}
