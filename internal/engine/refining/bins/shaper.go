package bins

import (
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Shaping is for GMMs, which know nothing finer than bands. It gives each band of what was heard a gain: the
// trunk's own, corrected in the logarithm. Where noise hides the speech, the noise is thus given its shape.
var Shaping = HeadKind{headBands, func(net *layers.Net, use layers.Use) Head {
	s := &shaper{head: newHead(net, use)}
	if use == layers.Learning {
		s.ceiling = learningCeiling
	}
	return s
}}

// Trained networks depend on these numbers.
const (
	// restShare of the rest's power, 25 dB down, counts toward the trunk's own gain. Below that, its depth means little.
	restShare = 0.003
	// leastLogGain, in amplitude, is 100 dB down.
	leastLogGain = -12
	// learningCeiling lets a band that is too loud have a gradient. In use, none is louder than it came.
	learningCeiling = 2
)

type shaper struct {
	head
	ceiling float32
	gains   frames.Matrix // logarithms of amplitudes
	scratch [headLevels]float32
}

func (s *shaper) Make(heard, speech spectra.Frames) spectra.Frames {
	s.gains.Resize(heard.Len(), headBands)
	s.forward(heard, speech, s.setGains)
	s.inBlocks(func(from, to int) {
		bins := s.bins[0]
		melBands().Spread(bins, s.gains.Span(from, to), 0)
		vec.Exp(bins.Data, bins.Data)
		for t := from; t < to; t++ {
			s.made.Frame(t).Scale(heard.Frame(t), bins.Row(t-from))
		}
	})
	return s.made
}

func (s *shaper) setGains(t, _ int, corrections []float32) {
	gains := s.gains.Row(t)
	vec.Exp(s.scratch[:], s.levels.Row(t))
	speech, rest := s.scratch[:headBands], s.scratch[headBands:]
	vec.AddScaled(gains, speech, restShare, rest)
	vec.Add(speech, speech, rest)
	vec.Div(gains, gains, speech)
	vec.Log(gains, gains)
	vec.AddScaled(gains, corrections, 0.5, gains)
	vec.Clamp(gains, gains, leastLogGain, s.ceiling)
}

func (s *shaper) Backward(gradient []float32, dMade spectra.Frames) {
	dGains := s.levels
	s.inBlocks(func(from, to int) {
		for t := from; t < to; t++ {
			s.made.Frame(t).Inner(s.bins[0].Row(t-from), dMade.Frame(t))
		}
		melBands().Gather(dGains.Span(from, to), 0, s.bins[0])
	})
	s.run.Backward(gradient, func(t, _ int, dCorrections []float32) {
		for b, gain := range s.gains.Row(t) {
			slope := dGains.Row(t)[b]
			stuck := gain >= s.ceiling && slope < 0 || gain <= leastLogGain && slope > 0
			if !stuck { // a gain at a limit may still learn to come back
				dCorrections[b] = slope
			}
		}
	})
}
