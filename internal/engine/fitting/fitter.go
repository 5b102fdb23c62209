package fitting

import (
	"math"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Fitter is the stage that estimates noise and channel. It is for one goroutine.
type Fitter struct {
	*Reference
	noisyModel *distortion.Fitter

	audible         []int
	ranking         logpower.Ranking
	sample, scratch frames.Matrix
}

// NewFitter returns a Fitter with buffers of its own.
func (r *Reference) NewFitter() *Fitter {
	return &Fitter{Reference: r, noisyModel: distortion.NewFitter(r.speech)}
}

const (
	// minSampleFrames is what EM sees of a short window, however many the method would skip.
	minSampleFrames = 50
	// convergedGain is the log likelihood, for each frame, below which a further pass of EM is not worth its time.
	convergedGain = 0.005
)

// Fit estimates the environment of log band powers, of which those beyond a band are covered. It returns nil if too few are audible.
func (s *Fitter) Fit(powers frames.Matrix, within band.Band) (*Fit, error) {
	r := &s.recipe
	f := s.survey(powers, r.Skip)
	if f == nil {
		return nil, nil
	}
	f.Band = within
	f.Env = s.firstGuess(powers, f.Audible, &s.ranking)
	var err error
	if r.Expansion.Alpha > 0 {
		err = s.fitGenLogChannel(f, powers)
	} else {
		err = s.iterate(f.Env, f.sample, r.Rules, r.Passes)
	}
	if err == nil && r.Segment > 0 {
		f.Env, err = s.fitMixture(f)
	}
	if err != nil {
		return nil, err
	}
	s.measure(f, powers)
	return f, nil
}

// survey returns a fit that has no environment yet, with every skip-th audible frame in its sample.
func (s *Fitter) survey(powers frames.Matrix, skip int) *Fit {
	s.audible = logpower.Audible(s.audible, s.model.Analysis, powers)
	if len(s.audible) < recipe.MinFrames {
		return nil
	}
	s.ranking.Rank(powers, s.audible)
	skip = min(skip, max(1, len(s.audible)/minSampleFrames))
	s.sample.Clear()
	for i := 0; i < len(s.audible); i += skip {
		s.sample.Append(powers.Span(s.audible[i], s.audible[i]+1))
	}
	s.speech.Project(s.sample.Data)
	return &Fit{Audible: s.audible, Quietest: s.ranking.Quietest(), sample: s.sample, contrast: s.ranking.Contrast()}
}

// iterate runs passes of EM. Past the usual number, it stops once they gain next to nothing.
func (s *Fitter) iterate(env *distortion.Environment, sample frames.Matrix, rules distortion.Rules, passes int) error {
	before := math.Inf(-1)
	for pass := range passes {
		if err := s.noisyModel.Bend(env); err != nil {
			return err
		}
		logLikelihood, err := s.noisyModel.Update(sample.Data, rules)
		if err != nil {
			return err
		}
		if pass >= recipe.PaperPasses && logLikelihood-before < convergedGain*float64(sample.Len()) {
			break
		}
		before = logLikelihood
	}
	return nil
}

// Settle lets the noise adjust to a carried channel, and returns the model as bent to the fit. That
// is nil if the fit is, and otherwise always the same one, which the Fitter's next use bends anew.
func (s *Fitter) Settle(f *Fit) (*distortion.Fitter, error) {
	if f == nil {
		return nil, nil
	}
	r := &s.recipe
	if f.carried && r.Expansion.Alpha == 0 && len(f.Env.Pairs) == 0 {
		noiseOnly := r.Rules
		noiseOnly.Channel = distortion.Fixed
		if err := s.iterate(f.Env, f.sample, noiseOnly, min(r.Passes, 1)); err != nil {
			return nil, err
		}
	}
	return s.noisyModel, s.noisyModel.Bend(f.Env)
}
