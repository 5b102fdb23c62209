package engine

import (
	"math"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// fit is the environment of a window of frames. Its lists are valid until its fitter's next fit.
type fit struct {
	env *distortion.Environment
	levels

	audible, quietest []int         // frames of the window
	sample            frames.Matrix // those that EM saw
	// contrast is the log power by which loud frames stand over quiet ones. Steady noise has next to none.
	contrast float32
	// speakerLevel is the speech's level or, in a pause, that of the speech before it.
	speakerLevel float64
	// carried says that the channel came from earlier windows, after EM.
	carried bool

	// anchor is the window's quiet and loud spectra at the last fit that started anew.
	anchor []float32

	mean *meanEnvironment
}

// meanEnvironment is an environment as one noise and one channel.
type meanEnvironment struct {
	noise   distortion.Noise
	channel []float32
}

// meanEnvironment must wait until the fit is settled, since it keeps its answer.
func (f *fit) meanEnvironment() *meanEnvironment {
	if f.mean == nil {
		f.mean = &meanEnvironment{f.env.MeanNoise(), f.env.MeanChannel(nil)}
	}
	return f.mean
}

// fitter is the stage that estimates noise and channel.
type fitter struct {
	engine     *Engine
	noisyModel *distortion.Fitter

	audible         []int
	ranking         logpower.Ranking
	sample, scratch frames.Matrix
}

const (
	// minFrames is the fewest audible frames worth fitting; less passes untouched.
	minFrames = 10
	// minSampleFrames is what EM sees of a short window, however many the method would skip.
	minSampleFrames = 50
	// convergedGain is the log likelihood, for each frame, below which a further pass of EM is not worth its time.
	convergedGain = 0.005
)

// fit estimates the environment of log band powers. It returns nil if too few are audible.
func (s *fitter) fit(powers frames.Matrix) (*fit, error) {
	r := &s.engine.recipe
	f := s.survey(powers, r.skip)
	if f == nil {
		return nil, nil
	}
	f.env = s.engine.firstGuess(powers, f.audible, &s.ranking)
	var err error
	if r.expansion.Alpha > 0 {
		err = s.fitGenLogChannel(f, powers)
	} else {
		err = s.iterate(f.env, f.sample, r.rules, r.passes)
	}
	if err == nil && r.segment > 0 {
		f.env, err = s.fitMixture(f)
	}
	if err != nil {
		return nil, err
	}
	s.measure(f, powers)
	return f, nil
}

// survey returns a fit that has no environment yet, with every skip-th audible frame in its sample.
func (s *fitter) survey(powers frames.Matrix, skip int) *fit {
	s.audible = logpower.Audible(s.audible, s.engine.Model.Analysis, powers)
	if len(s.audible) < minFrames {
		return nil
	}
	s.ranking.Rank(powers, s.audible)
	skip = min(skip, max(1, len(s.audible)/minSampleFrames))
	s.sample.Clear()
	for i := 0; i < len(s.audible); i += skip {
		s.sample.Append(powers.Span(s.audible[i], s.audible[i]+1))
	}
	s.engine.speech.Project(s.sample.Data)
	return &fit{audible: s.audible, quietest: s.ranking.Quietest(), sample: s.sample, contrast: s.ranking.Contrast()}
}

// iterate runs passes of EM. Past the usual number, it stops once they gain next to nothing.
func (s *fitter) iterate(env *distortion.Environment, sample frames.Matrix, rules distortion.Rules, passes int) error {
	before := math.Inf(-1)
	for pass := range passes {
		if err := s.noisyModel.Bend(env); err != nil {
			return err
		}
		logLikelihood, err := s.noisyModel.Update(sample.Data, rules)
		if err != nil {
			return err
		}
		if pass >= paperPasses && logLikelihood-before < convergedGain*float64(sample.Len()) {
			break
		}
		before = logLikelihood
	}
	return nil
}

// settle adapts the model to a fit for the estimator, and first lets the noise adjust to a carried channel.
func (s *fitter) settle(f *fit) error {
	if f == nil {
		return nil
	}
	r := &s.engine.recipe
	if f.carried && r.expansion.Alpha == 0 && len(f.env.Pairs) == 0 {
		noiseOnly := r.rules
		noiseOnly.Channel = distortion.Fixed
		if err := s.iterate(f.env, f.sample, noiseOnly, min(r.passes, 1)); err != nil {
			return err
		}
	}
	return s.noisyModel.Bend(f.env)
}
