package fitting

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

const (
	// followSkip is how thinly a pass that only follows the environment samples the frames.
	followSkip = 6
	// maxDrift is how far, as a mean over bands, a window's quiet or loud frames may move before
	// one pass of EM cannot be trusted to keep up.
	maxDrift = 3 * logpower.Decibel
)

// Follow is like [Fitter.Fit] for a window that has only moved on a little since the last fit, which may be nil
// and comes with the model as settled on it. While the sound stays alike, one pass of EM from there does at a fifth of the cost.
func (s *Fitter) Follow(last *Fit, noisyModel *distortion.Fitter, powers frames.Matrix, within band.Band) (*Fit, error) {
	f := s.survey(powers, followSkip)
	if f == nil {
		return nil, nil
	}
	extremes := slices.Concat(powers.Mean(f.Quietest), powers.Mean(s.ranking.Loudest()))
	if last == nil || drifted(extremes, last.anchor, powers.Width) {
		f, err := s.Fit(powers, within)
		if f != nil {
			f.anchor = extremes
		}
		return f, err
	}
	f.Band = within
	f.Env, f.anchor = last.Env, last.anchor
	if _, err := noisyModel.Update(f.sample.Data, s.recipe.Rules); err != nil {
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
