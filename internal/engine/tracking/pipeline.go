package tracking

import (
	"context"
	"sync"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/guarding"
	"github.com/vts-speech/enhance/internal/engine/narrowing"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Pipeline is the stages of one method, ready for a model. Goroutines may share it.
type Pipeline struct {
	model     *gmm.Model
	recipe    recipe.Recipe
	finder    *narrowing.Finder
	reference *fitting.Reference
	refiner   *refining.Refiner
	policy    *guarding.Policy
	scale     *summary.Scale
	idle      sync.Pool // of stages, whose buffers it keeps
}

// New takes a valid model and valid settings, their recipe, and the refiner that has chosen its effort.
func New(model *gmm.Model, s recipe.Settings, r recipe.Recipe, refiner *refining.Refiner) (*Pipeline, error) {
	reference, err := fitting.NewReference(model, r)
	if err != nil {
		return nil, err
	}
	policy := guarding.NewPolicy(model, s)
	policy.Centres = refiner.Analysis.Centres()
	policy.InputShare = refiner.InputShare
	policy.ToGainBands = refiner.ToGainBands
	scale := summary.NewScale(model, refiner.Detail, refiner.Analysis)
	finder := narrowing.NewFinder(model.Analysis, refiner.Detail)
	return &Pipeline{model: model, recipe: r, finder: finder, reference: reference, refiner: refiner, policy: policy, scale: scale}, nil
}

// StartFrom makes EM start from a noise, unless that is nil. Call it before the Pipeline is shared.
func (p *Pipeline) StartFrom(noise *distortion.Noise) { p.reference.Noise = noise }

// Tracker turns an analyzer's rows into log gains, some time later.
type Tracker interface {
	// Push takes rows, and returns gains that are valid until the next call. With last, they are all that remain.
	Push(ctx context.Context, rows frames.Rows, last bool) (frames.Matrix, error)
	// Reset starts a new recording, and returns the Summary that will describe it.
	Reset() *summary.Summary
}
