package engine

import (
	"context"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Tutor makes what a refiner learns from. It is for one goroutine.
type Tutor struct {
	stages   *stages
	analyzer *modelAnalyzer
	recorder inputRecorder
	rows     frames.Rows // that Inputs last made
}

// inputRecorder stands in for the refiner, and keeps what that would be given.
type inputRecorder struct {
	unrefined
	fine        *fineBands
	latest, all frames.Matrix
}

func (s *inputRecorder) refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix {
	s.fine.inputs(&s.latest, f, in, gains)
	s.all.Append(s.latest)
	return gains
}

// NewTutor returns a Tutor for a model, whose own refiner it leaves aside.
func NewTutor(model *gmm.Model) (*Tutor, error) {
	r := Settings{}.recipe(model.Analysis.Bands, true)
	r.refine = false
	e, err := newEngine(model, Settings{}, r)
	if err != nil {
		return nil, err
	}
	e.fine = newFineBands(e)
	t := &Tutor{stages: newStages(e), recorder: inputRecorder{fine: e.fine}}
	t.stages.refiner = &t.recorder
	t.analyzer, err = newModelAnalyzer(e, model.Analysis.SampleRate)
	return t, err
}

// Inputs returns the refiner's inputs for a few seconds of samples at the model's rate, fitted as a
// whole or as a live stream.
func (t *Tutor) Inputs(ctx context.Context, samples []float32, live bool) (frames.Matrix, error) {
	t.analyzer.reset()
	rows := t.analyzer.analyze(samples, true)
	t.rows = rows
	t.recorder.all = frames.Matrix{}
	var err error
	if live {
		_, err = newLiveTracker(t.stages).push(ctx, rows, true)
	} else {
		_, _, err = t.stages.wholeWindow(rows)
	}
	return t.recorder.all, err
}

// FineBands returns the log fine bands of the samples that Inputs last took.
func (t *Tutor) FineBands() frames.Matrix {
	rows := t.rows
	fine := frames.New(rows.Len(), refiner.FineBands)
	for i := range rows.Len() {
		copy(fine.Row(i), fineOf(rows, i))
	}
	return fine
}
