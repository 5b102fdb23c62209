// Package engine runs every method, on whole recordings and on streams. Samples become frames, a
// tracker fits the environment and turns frames into band gains, and the gains are applied to the
// samples ([Cleaner]) or to the spectra of any front end ([Extractor]). Start at stages.go.
package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refiner"
)

// Engine is a model prepared for a method. Goroutines may share it.
type Engine struct {
	Model    *gmm.Model
	settings Settings
	recipe   recipe
	bands    int
	speech   *distortion.Speech
	stack    refiner.Stack     // the refiner, if the model has one for the recipe
	fine     *fineBands        // with a stack
	net      *refiner.Net      // in its place or beside it, one of format version 1
	noise    *distortion.Noise // where EM starts, if the user gave a recording of it

	loudMean       []float32 // the long-term spectrum of the model's own speech
	white          []float32 // log band powers of white noise with unit power
	toPower        []float32 // weights that sum band powers to the power of the samples
	removalWeights *removalWeights
	stages         sync.Pool
	variants       sync.Map // by domain
}

// New prepares a model for any method but "none".
func New(model *gmm.Model, s Settings) (*Engine, error) {
	networks, err := s.refinersOf(model)
	if err != nil {
		return nil, err
	}
	r := s.recipe(model.Analysis.Bands, networks.set != nil && networks.net == nil)
	if r.refine && networks.set != nil && networks.net != nil {
		r.window = fastWindowFrames // as the fine network was trained: in less, a quiet turn can pass for the noise
	}
	return newEngine(model, s, r)
}

// NewVersion1 is like [New] for a system of format version 1, which decodes as it always did.
func NewVersion1(model *gmm.Model, s Settings) (*Engine, error) {
	return newEngine(model, s, s.version1Recipe(model.Analysis.Bands))
}

func newSpeech(model *gmm.Model, r recipe) (*distortion.Speech, error) {
	if !r.diagonal {
		return distortion.NewSpeech(model.Mixture, model.Transitions, r.expansion, r.domain)
	}
	mixture, err := diagonalMixture(model.Mixture, r)
	if err != nil {
		return nil, err
	}
	return distortion.NewSpeech(mixture, nil, r.expansion, r.domain)
}

func newEngine(model *gmm.Model, s Settings, r recipe) (*Engine, error) {
	if err := errors.Join(s.Validate(), model.Validate()); err != nil {
		return nil, err
	}
	speech, err := newSpeech(model, r)
	if err != nil {
		return nil, err
	}
	a := model.Analysis
	e := &Engine{Model: model, settings: s, recipe: r, bands: a.Bands, speech: speech}
	e.loudMean = logpower.LoudMean(model)
	e.white = logpower.White(a)
	e.toPower = logpower.Weights(a)
	networks, err := s.refinersOf(model)
	if err != nil {
		return nil, err
	}
	if err := e.loadRefiners(networks); err != nil {
		return nil, err
	}
	e.removalWeights = newRemovalWeights(e)
	return e, nil
}

// gainAnalysis returns the front end whose bands the gains are for.
func (e *Engine) gainAnalysis() frontend.Analysis {
	if e.fine != nil {
		return e.fine.analysis
	}
	return e.Model.Analysis
}

// takeStages returns stages for one goroutine. Putting them back into e.stages keeps their buffers.
func (e *Engine) takeStages() *stages {
	if s, ok := e.stages.Get().(*stages); ok {
		return s
	}
	return newStages(e)
}

// SetNoise makes EM start from the noise in a recording. Call it before the Engine is shared.
func (e *Engine) SetNoise(samples []float32, rate int) error {
	a := e.Model.Analysis
	rows, err := PlainRows(context.Background(), frontend.Config{Analysis: a}, samples, rate)
	if err != nil {
		return err
	}
	powers := logpower.Of(a, rows)
	audible := logpower.Audible(nil, a, powers)
	if len(audible) < minFrames {
		return fmt.Errorf("the noise recording needs at least %d frames that are not digital silence", minFrames)
	}
	noise := distortion.NoiseOf(powers.Data, a.Bands, audible)
	e.noise = &noise
	return nil
}
