package engine

import (
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// This file has the order of the stages. Each lives in the file of its name, and reads only its arguments:
//
//	fit       log band powers          → noise, channel and levels
//	carry     a fit, earlier windows   → the fit, with the speaker's channel if it has no speech
//	estimate  a fit, log band powers   → the gains of the MMSE estimate
//	refine    a fit, rows, those gains → better gains
//	guard     a fit, gains             → the gains, limited by the SNR
//
// The trackers in blocks.go and live.go only choose which frames go through them, and when.

// stages is one goroutine's stages, with their buffers.
type stages struct {
	engine    *Engine
	fitter    *fitter
	estimator *estimator
	refiner   refineStage
	guard     guard
	unity     frames.Matrix
}

func newStages(e *Engine) *stages {
	noisyModel := distortion.NewFitter(e.speech) // the fitter leaves it adapted for the estimator
	return &stages{
		engine:    e,
		fitter:    &fitter{engine: e, noisyModel: noisyModel},
		estimator: &estimator{engine: e, noisyModel: noisyModel},
		refiner:   newRefineStage(e),
	}
}

// stretch is frames on their way through the stages.
type stretch struct {
	rows   frames.Rows
	powers frames.Matrix // the rows' bands as log powers
	live   bool          // later frames are not known
	last   bool          // there are none
}

// reset readies the stages for frames that do not follow on from the last.
func (s *stages) reset(live bool) {
	s.estimator.reset()
	s.refiner.reset(live)
	s.guard.reset()
}

// gains takes frames through all that follows a settled fit, which is nil if there was too little
// to fit. The refiner may hold the last few gains back until a later call. They are valid until then.
func (s *stages) gains(f *fit, bounds limits, in stretch) (frames.Matrix, error) {
	gains, err := s.estimator.estimate(f, in.powers, in.live)
	if err != nil {
		return gains, err
	}
	gains = s.refiner.refine(f, in, gains)
	s.guard.expect(bounds, in.powers.Len())
	s.guard.apply(gains)
	return gains, nil
}

// untouched is the short cut for n frames from which the limits let nothing be removed.
func (s *stages) untouched(bounds limits, n int) frames.Matrix {
	s.unity.Zero(n, s.engine.gainAnalysis().Bands)
	s.guard.expect(bounds, n)
	s.guard.apply(s.unity)
	return s.unity
}

// wholeWindow takes a recording through all stages as one window, and sets no limits.
func (s *stages) wholeWindow(rows frames.Rows) (*fit, frames.Matrix, error) {
	in := stretch{rows: rows, powers: logpower.Of(s.engine.Model.Analysis, rows), last: true}
	f, err := s.fitter.fit(in.powers)
	if err == nil {
		err = s.fitter.settle(f)
	}
	if err != nil {
		return nil, frames.Matrix{}, err
	}
	s.reset(false)
	gains, err := s.gains(f, noLimits, in)
	return f, gains, err
}
