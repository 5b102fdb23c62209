// Package engine runs every method, on whole recordings and on streams, for samples ([Cleaner]) or
// the features of any front end ([Extractor]). The default filters the spectrum with a refiner: start
// at filtering/filtering.go. For the papers' methods and older refiners, a tracker fits the environment
// and turns frames into band gains: start at tracking/stages.go.
package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/filtering"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refiners"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/engine/tracking"
)

// What the floors above know of the packages below.
type (
	// Settings is a method and its options.
	Settings = recipe.Settings
	// Summary is what was estimated of a recording.
	Summary = summary.Summary
)

// Engine is a model prepared for a method. Goroutines may share it.
type Engine struct {
	Model    *gmm.Model
	settings Settings
	refiner  *refining.Refiner
	pipeline *tracking.Pipeline // or, for a refiner that works on spectra,
	spectral *filtering.Pipeline
	noise    *distortion.Noise // where EM starts, if the user gave a recording of it

	unrefined recipe.Recipe // for rows that cannot have the refiner
	variants  sync.Map      // engines without the refiner, by domain
}

// New prepares a model for any method but "none".
func New(model *gmm.Model, s Settings) (*Engine, error) {
	if err := errors.Join(s.Validate(), model.Validate()); err != nil {
		return nil, err
	}
	refiner, err := refiners.Open(model, s)
	if err != nil {
		return nil, err
	}
	bands := model.Analysis.Bands
	e := &Engine{Model: model, settings: s, refiner: refiner}
	e.unrefined = s.Recipe(bands, s.Unrefined())
	if refiner.NewSpectral != nil {
		e.spectral = filtering.New(model, s, refiner)
		return e, nil
	}
	e.pipeline, err = tracking.New(model, s, s.Recipe(bands, refiner.Effort), refiner)
	if err != nil {
		return nil, err
	}
	return e, nil
}

// NewVersion1 is like [New] for a system of format version 1, which decodes as it always did. Systems use no refiner.
func NewVersion1(model *gmm.Model, s Settings) (*Engine, error) {
	if err := errors.Join(s.Validate(), model.Validate()); err != nil {
		return nil, err
	}
	return newUnrefined(model, s, s.Version1(model.Analysis.Bands))
}

func newUnrefined(model *gmm.Model, s Settings, r recipe.Recipe) (*Engine, error) {
	none := refining.None(model.Analysis, s.Unrefined())
	pipeline, err := tracking.New(model, s, r, none)
	if err != nil {
		return nil, err
	}
	return &Engine{Model: model, settings: s, refiner: none, pipeline: pipeline, unrefined: r}, nil
}

// Spectral reports whether audio goes through a refiner that works on its spectra at 16 kHz.
func (e *Engine) Spectral() bool { return e.spectral != nil }

// SetNoise makes EM start from the noise in a recording. Call it before the Engine is shared.
func (e *Engine) SetNoise(samples []float32, rate int) error {
	a := e.Model.Analysis
	rows, err := PlainRows(context.Background(), frontend.Config{Analysis: a}, samples, rate)
	if err != nil {
		return err
	}
	powers := logpower.Of(a, rows)
	audible := logpower.Audible(nil, a, powers)
	if len(audible) < recipe.MinFrames {
		return fmt.Errorf("the noise recording needs at least %d frames that are not digital silence", recipe.MinFrames)
	}
	noise := distortion.NoiseOf(powers.Data, a.Bands, audible)
	e.noise = &noise
	if e.pipeline != nil {
		e.pipeline.StartFrom(e.noise)
	}
	return nil
}
