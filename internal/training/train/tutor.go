package train

import (
	"context"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/engine/refining/fine"
	"github.com/vts-speech/enhance/internal/engine/tracking"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// tutor makes what a refiner learns from. It is for one goroutine.
type tutor struct {
	pipeline *tracking.Pipeline
	detail   analyzing.Detail
	analyzer *analyzing.Detailed
	recorder inputRecorder
	rows     frames.Rows // that inputs last made
}

// inputRecorder stands in for the refiner, and keeps what that would be given.
type inputRecorder struct {
	bands       *fine.Bands
	latest, all frames.Matrix
}

func (s *inputRecorder) Reset(bool) { s.all = frames.Matrix{} }

func (s *inputRecorder) Refine(f *fitting.Fit, in refining.Stretch, gains frames.Matrix) frames.Matrix {
	s.bands.Inputs(&s.latest, f, in, gains)
	s.all.Append(s.latest)
	s.latest.Zero(gains.Len(), convnet.FineBands) // as gains, which nothing uses
	return s.latest
}

// newTutor returns a tutor for a model, whose own refiner it leaves aside.
func newTutor(model *gmm.Model) (*tutor, error) {
	if err := model.Validate(); err != nil {
		return nil, err
	}
	t := &tutor{recorder: inputRecorder{bands: fine.NewBands(model)}}
	refiner := t.recorder.bands.Refiner(func() refining.Stage { return &t.recorder })
	t.detail = refiner.Detail
	var s recipe.Settings
	var err error
	t.pipeline, err = tracking.New(model, s, s.Recipe(model.Analysis.Bands, refiner.Effort), refiner)
	if err != nil {
		return nil, err
	}
	t.analyzer, err = analyzing.NewDetailed(model.Analysis, t.detail, model.Analysis.SampleRate)
	return t, err
}

// inputs returns the refiner's inputs for a few seconds of samples at the model's rate, fitted as a
// whole or as a live stream.
func (t *tutor) inputs(ctx context.Context, samples []float32, live bool) (frames.Matrix, error) {
	t.analyzer.Reset()
	t.rows = t.analyzer.Analyze(samples, true)
	if !live {
		err := t.pipeline.Whole(t.rows, func(*fitting.Fit, frames.Matrix) {})
		return t.recorder.all, err
	}
	tracker, err := t.pipeline.NewLive()
	if err == nil {
		_, err = tracker.Push(ctx, t.rows, true)
	}
	return t.recorder.all, err
}

// fineBands returns the log fine bands of the samples that inputs last took.
func (t *tutor) fineBands() (powers frames.Matrix) {
	t.detail.Powers(&powers, frontend.Analysis{}, t.rows)
	return powers
}
