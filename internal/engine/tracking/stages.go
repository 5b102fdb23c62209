// Package tracking takes frames through the stages. Each of those is a package, and reads only its arguments:
//
//	narrowing   rows                              → the recording's band, and rows with the rest covered
//	fitting     log band powers                   → a fit, and the model as bent to it
//	estimating  that model, log band powers       → the gains of the MMSE estimate
//	refining    a fit, rows, those gains          → better gains
//	guarding    a fit, gains                      → the gains, limited by the SNR
//
// This file has their order. The trackers, [Blocks] and [Live], only choose which frames go through them, and when.
package tracking

import (
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/estimating"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/guarding"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/narrowing"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// stages is one goroutine's stages, with their buffers.
type stages struct {
	fitter    *fitting.Fitter
	estimator *estimating.Estimator
	refiner   refining.Stage
	guard     guarding.Guard
	covered   frames.Rows
	unity     frames.Matrix
}

func (p *Pipeline) takeStages() *stages {
	if s, ok := p.idle.Get().(*stages); ok {
		return s
	}
	return &stages{
		fitter:    p.reference.NewFitter(),
		estimator: estimating.New(p.reference.Speech(), p.recipe.Weighing, p.recipe.Estimator),
		refiner:   p.refiner.NewStage(),
	}
}

// settled is all that the later stages take of a fit. It has no fit if there was too little to fit.
type settled struct {
	fit        *fitting.Fit
	noisyModel *distortion.Fitter
	limits     guarding.Limits
}

func (s *stages) settle(f *fitting.Fit, limits guarding.Limits) (settled, error) {
	noisyModel, err := s.fitter.Settle(f)
	return settled{f, noisyModel, limits}, err
}

// reset readies the stages for frames that do not follow on from the last.
func (s *stages) reset(live bool) {
	s.estimator.Reset()
	s.refiner.Reset(live)
	s.guard.Reset()
}

// gains takes frames through all that follows the fit. The refiner may hold the last few gains back
// until a later call. They are valid until then.
func (s *stages) gains(under settled, in refining.Stretch) (frames.Matrix, error) {
	gains, err := s.estimator.Estimate(under.noisyModel, in.Powers, in.Live)
	if err != nil {
		return gains, err
	}
	gains = s.refiner.Refine(under.fit, in, gains)
	s.guard.Expect(under.limits, in.Powers.Len())
	s.guard.Apply(gains)
	return gains, nil
}

// untouched is the short cut for n frames from which the limits let nothing be removed.
func (s *stages) untouched(limits guarding.Limits, n, bands int) frames.Matrix {
	s.unity.Zero(n, bands)
	s.guard.Expect(limits, n)
	s.guard.Apply(s.unity)
	return s.unity
}

// Whole takes a recording through all stages as one window, and sets no limits. It hands use the fit,
// which may be nil, and the gains. Both are valid until that returns.
func (p *Pipeline) Whole(rows frames.Rows, use func(*fitting.Fit, frames.Matrix)) error {
	s := p.takeStages()
	defer p.idle.Put(s)
	in := refining.Stretch{Rows: rows, Powers: logpower.Of(p.model.Analysis, rows), Last: true}
	f, err := s.fitter.Fit(in.Powers, band.Band{})
	if err != nil {
		return err
	}
	under, err := s.settle(f, guarding.NoLimits)
	if err != nil {
		return err
	}
	s.reset(false)
	gains, err := s.gains(under, in)
	if err == nil {
		use(f, gains)
	}
	return err
}

// thin appends the rows by which a band is found. The first of the given rows is frame number first.
func thin(dst *frames.Rows, rows frames.Rows, first int) {
	for t := range rows.Len() {
		if (first+t)%narrowing.FrameStep == 0 {
			dst.Append(rows.Span(t, t+1))
		}
	}
}
