// Package enhance takes noise out of speech, so that recognizers make fewer errors. It gives
// enhanced audio or features, for whole recordings or live streams, and needs no training:
//
//	enhancer, err := enhance.New(enhance.Options{Preset: "fbank80"})
//	...
//	features, err := enhancer.Features(ctx, samples, 16000)
//
// Samples lie in ±1, at any rate from 1 to 384 kHz.
package enhance

import (
	"context"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Enhancer enhances recordings. Goroutines may share it, and the same input always gives the same output.
type Enhancer struct {
	engines  *setup.Engines
	frontEnd frontend.Config
	workers  int
}

// New returns an Enhancer. The model and the noise in the options must not change afterwards.
func New(o Options) (*Enhancer, error) {
	frontEnd, err := o.internal().ResolveFrontEnd()
	if err != nil {
		return nil, err
	}
	engines, err := setup.NewEngines(o.internal())
	if err != nil {
		return nil, err
	}
	return &Enhancer{engines, frontEnd, o.Workers}, nil
}

// BuiltinModel returns a copy of the model that is used for audio at a rate in Hz.
func BuiltinModel(rate int) (*gmm.Model, error) { return builtin.Model(rate) }

// FrontEnd returns the settings of the features.
func (e *Enhancer) FrontEnd() frontend.Config { return e.frontEnd }

// Clean returns one channel of audio with less noise, of the same length and timing.
// Audio that is clean already, or shorter than a tenth of a second, comes back as it is. For listening,
// clean audio is worked on too, and a clip of any length loses the hiss above the model's bandwidth.
func (e *Enhancer) Clean(ctx context.Context, samples []float32, rate int) ([]float32, error) {
	cleaner, err := e.engines.Cleaner(engine.Mode{Rate: rate, Workers: e.workers})
	if err != nil {
		return nil, err
	}
	cleaned, err := cleaner.Append(ctx, make([]float32, 0, len(samples)), samples, true)
	if err != nil {
		return nil, err
	}
	return cleaned, nil
}

// Features returns the enhanced features of one channel of audio, a slice for each frame. Audio at
// another rate than the front end's is resampled; audio shorter than a frame has no features.
func (e *Enhancer) Features(ctx context.Context, samples []float32, rate int) ([][]float32, error) {
	if err := checkScale(samples); err != nil {
		return nil, err
	}
	extractor, err := e.engines.Extractor(e.frontEnd, engine.Mode{Rate: rate, Workers: e.workers})
	if err != nil {
		return nil, err
	}
	rows, err := extractor.Append(ctx, nil, samples, true)
	if err != nil {
		return nil, err
	}
	features, err := engine.Features(e.frontEnd, frames.RowsOf(rows, e.frontEnd.Bands))
	return slices.Collect(slices.Chunk(features.Data, e.frontEnd.Dim())), err
}
