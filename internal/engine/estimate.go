package engine

import (
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// estimator is the stage that gives the MMSE estimate of clean speech, as gains.
type estimator struct {
	engine          *Engine
	noisyModel      *distortion.Fitter
	smoothed, gains frames.Matrix
}

func (s *estimator) reset() { s.noisyModel.Reset() }

// estimate returns a log gain for each of the log band powers, valid until the next call. The fit
// must be the last that was settled; without one, the gains change nothing.
func (s *estimator) estimate(f *fit, powers frames.Matrix, live bool) (frames.Matrix, error) {
	r, n := &s.engine.recipe, powers.Len()
	s.gains.Zero(n, powers.Width)
	if f == nil {
		return s.gains, nil
	}
	s.smoothed.Set(powers)
	s.engine.speech.Project(s.smoothed.Data)
	weighing := r.weighing
	weighing.Causal = live
	together := n
	if live && weighing.Context > 0 { // the context would otherwise depend on how the frames arrive
		together = 1
	}
	for t := 0; t < n; t += together {
		err := s.noisyModel.Estimate(s.gains.Span(t, t+together).Data, s.smoothed.Span(t, t+together).Data, weighing, r.estimator)
		if err != nil {
			return s.gains, err
		}
	}
	vec.Clamp(s.gains.Data, s.gains.Data, -logpower.MaxGain, logpower.MaxGain)
	return s.gains, nil
}
