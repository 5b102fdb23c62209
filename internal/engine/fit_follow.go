package engine

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

const (
	// followSkip is how thinly a pass that only follows the environment samples the frames.
	followSkip = 6
	// maxDrift is how far, as a mean over bands, a window's quiet or loud frames may move before
	// one pass of EM cannot be trusted to keep up.
	maxDrift = 3 * logpower.Decibel
)

// follow is like fit for a window that has only moved on a little since the last settled fit, which
// may be nil. While the sound stays alike, one pass of EM from there does at a fifth of the cost.
func (s *fitter) follow(last *fit, powers frames.Matrix) (*fit, error) {
	f := s.survey(powers, followSkip)
	if f == nil {
		return nil, nil
	}
	extremes := slices.Concat(powers.Mean(f.quietest), powers.Mean(s.ranking.Loudest()))
	if last == nil || drifted(extremes, last.anchor, powers.Width) {
		f, err := s.fit(powers)
		if f != nil {
			f.anchor = extremes
		}
		return f, err
	}
	f.env, f.anchor = last.env, last.anchor
	if _, err := s.noisyModel.Update(f.sample.Data, s.engine.recipe.rules); err != nil {
		return nil, err
	}
	s.measure(f, powers)
	return f, nil
}

// drifted reports whether any of some spectra lies further than maxDrift from what it was.
func drifted(now, then []float32, bands int) bool {
	for start := 0; start < len(now); start += bands {
		distance := 0.0
		for b := start; b < start+bands; b++ {
			distance += math.Abs(float64(now[b] - then[b]))
		}
		if distance > maxDrift*float64(bands) {
			return true
		}
	}
	return false
}
