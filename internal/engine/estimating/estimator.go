// Package estimating is the second stage: the MMSE estimate of clean speech, as gains.
package estimating

import (
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Estimator is for one goroutine.
type Estimator struct {
	speech          *distortion.Speech
	weighing        distortion.Weighing
	rule            distortion.Estimator
	started         bool // earlier frames lead up to the next
	smoothed, gains frames.Matrix
}

// New returns an Estimator for models that are bent from this speech.
func New(speech *distortion.Speech, w distortion.Weighing, rule distortion.Estimator) *Estimator {
	return &Estimator{speech: speech, weighing: w, rule: rule}
}

// Reset readies it for frames that do not follow on from the last.
func (s *Estimator) Reset() { s.started = false }

// Estimate returns a log gain for each of the log band powers, valid until the next call. Without a
// model of noisy speech, the gains change nothing. Between resets it must get the same model, however
// that is bent, since the model carries what earlier frames of a live stream have told.
func (s *Estimator) Estimate(noisyModel *distortion.Fitter, powers frames.Matrix, live bool) (frames.Matrix, error) {
	n := powers.Len()
	s.gains.Zero(n, powers.Width)
	if noisyModel == nil {
		return s.gains, nil
	}
	if !s.started {
		noisyModel.Reset()
		s.started = true
	}
	s.smoothed.Set(powers)
	s.speech.Project(s.smoothed.Data)
	weighing := s.weighing
	weighing.Causal = live
	together := n
	if live && weighing.Context > 0 { // the context would otherwise depend on how the frames arrive
		together = 1
	}
	for t := 0; t < n; t += together {
		err := noisyModel.Estimate(s.gains.Span(t, t+together).Data, s.smoothed.Span(t, t+together).Data, weighing, s.rule)
		if err != nil {
			return s.gains, err
		}
	}
	vec.Clamp(s.gains.Data, s.gains.Data, -logpower.MaxGain, logpower.MaxGain)
	return s.gains, nil
}
