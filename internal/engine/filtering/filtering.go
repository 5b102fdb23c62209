// Package filtering takes audio through a refiner that works on spectra:
//
//	samples → 16 kHz → spectra → the refiner (→ guided VTS) → the guard → what it changes → the audio's own rate
//
// Only the change is synthesized, so audio that the guard leaves alone comes back bit for bit.
package filtering

import (
	"context"
	"sync"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/guarding"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/saved"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Pipeline is such a refiner, ready for a model. Goroutines may share it.
type Pipeline struct {
	model    *gmm.Model
	settings recipe.Settings
	refiner  *refining.Refiner
	policy   *guarding.Policy
	scale    *summary.Scale
	units    *units
	// These are the model of clean speech, prepared for the equalizer and for guided VTS.
	reference, guidedReference func() (*fitting.Reference, error)
	idle                       sync.Pool // of the stages for whole windows, whose buffers it keeps
}

// New takes a valid model, valid settings, and a refiner that has NewSpectral.
func New(model *gmm.Model, s recipe.Settings, refiner *refining.Refiner) *Pipeline {
	p := &Pipeline{model: model, settings: s, refiner: refiner, policy: guarding.NewPolicy(model, s)}
	p.scale = summary.NewFrameScale(model, frameSeconds)
	p.units = newUnits(model.Analysis)
	p.reference = sync.OnceValues(func() (*fitting.Reference, error) {
		return fitting.NewReference(model, s.Recipe(model.Analysis.Bands, recipe.Thorough))
	})
	p.guidedReference = sync.OnceValues(func() (*fitting.Reference, error) {
		return fitting.NewReference(model, s.GuidedRecipe(model.Analysis.Bands))
	})
	return p
}

const frameSeconds = float64(spectra.Hop) / spectra.Rate

// changes is what is to be added to frames, and what each frame says of the sound beyond the bins.
type changes struct {
	spectra.Frames
	edges []edge
}

func (c *changes) clear() {
	c.Zero(0)
	c.edges = c.edges[:0]
}

// tracker turns spectra into changes, some time later.
type tracker interface {
	// push adds those that are known to dst. With last, they are all that remain.
	push(ctx context.Context, dst *changes, fresh spectra.Frames, last bool) error
	// reset starts a new recording.
	reset(*summary.Summary)
}

// Filter cleans one channel. Its output does not depend on the sizes of the pieces.
type Filter struct {
	pipeline *Pipeline
	tracker  tracker
	framer   framer
	changes  changes
	rates    *rates // nil at 16 kHz
}

// NewFilter returns a Filter for samples at a valid rate in Hz.
func (p *Pipeline) NewFilter(rate int, live bool, workers int) (*Filter, error) {
	f := &Filter{pipeline: p, framer: framer{transform: spectra.NewTransform()}}
	if rate != spectra.Rate {
		f.rates = newRates(rate)
	}
	var err error
	if live {
		f.tracker, err = p.newLive(rate)
	} else {
		f.tracker, err = p.newBlocks(rate, workers)
	}
	return f, err
}

// Reset starts a new recording, and returns the Summary that will describe it.
func (f *Filter) Reset() *summary.Summary {
	s := f.pipeline.scale.Start()
	f.framer.reset()
	f.tracker.reset(s)
	if f.rates != nil {
		f.rates.reset()
	}
	return s
}

// Keeper returns that of a live Filter, and otherwise nil.
func (f *Filter) Keeper() saved.Keeper {
	keeper, _ := f.tracker.(saved.Keeper)
	return keeper
}

// Append takes samples, and appends those that are finished to dst. With last, that is all of them.
func (f *Filter) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	if f.rates != nil {
		samples = f.rates.enter(samples, last)
	}
	f.changes.clear()
	if err := f.tracker.push(ctx, &f.changes, f.framer.analyze(samples, last), last); err != nil {
		return dst, err
	}
	heard, change := f.framer.synthesize(f.changes.Frames)
	if !vec.Finite(change) {
		return dst, errOverflow
	}
	if f.rates != nil {
		return f.rates.leave(dst, heard, change, f.changes.edges, last), nil
	}
	vec.Add(change, change, heard)
	return append(dst, change...), nil
}
