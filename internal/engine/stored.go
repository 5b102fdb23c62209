package engine

import (
	"context"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Compensate enhances, in place, the rows of a recording whose audio is not at hand, and so without
// the refiner. Bands of another front end are interpolated to the model's, and the gains back.
// Unless guarded, the papers' methods give their plain estimates, whatever the SNR.
func (e *Engine) Compensate(ctx context.Context, a frontend.Analysis, rows frames.Rows, guarded bool) (*Summary, error) {
	const pieceFrames = 4096 // bounds the tracker's buffers
	if e.settings.Guided() {
		return &Summary{}, fault.Errorf(fault.ErrOptions, "the method guided needs audio, and these are features: choose another")
	}
	own := e.Model.Analysis
	heard := rows
	if a != own {
		heard = e.inOwnBands(a, rows)
	}
	plain, err := e.variant(e.unrefined.Domain)
	if err != nil {
		return &Summary{}, err
	}
	tracker := plain.pipeline.NewBlocks(1, guarded)
	summary := tracker.Reset()
	for t, done := 0, 0; t < rows.Len(); t += pieceFrames {
		end := min(t+pieceFrames, rows.Len())
		gains, err := tracker.Push(ctx, heard.Span(t, end), end == rows.Len())
		if err != nil {
			return summary, err
		}
		if a != own {
			gains = interpolate(gains, own.Centres(), a.Centres())
		}
		a.ApplyGains(rows.Span(done, done+gains.Len()).Data, gains.Data)
		done += gains.Len()
	}
	return summary, nil
}

// interpolate takes rows of values at some frequencies to other frequencies.
func interpolate(m frames.Matrix, from, to []float64) frames.Matrix {
	weights := frames.Of(frontend.Interpolation(to, from), len(from))
	result := frames.New(m.Len(), len(to))
	for t := range m.Len() {
		for b := range to {
			result.Row(t)[b] = vec.Dot(m.Row(t), weights.Row(b))
		}
	}
	return result
}

// inOwnBands returns the rows that the model's front end would have made, without their energy.
func (e *Engine) inOwnBands(a frontend.Analysis, rows frames.Rows) frames.Rows {
	own := e.Model.Analysis
	white, ownWhite := logpower.White(a), logpower.White(own)
	powers := logpower.Of(a, rows)
	quiet := make([]bool, rows.Len())
	for t := range quiet {
		quiet[t] = logpower.Silent(a, powers.Row(t))
		vec.Sub(powers.Row(t), powers.Row(t), white)
	}
	powers = interpolate(powers, a.Centres(), own.Centres())
	heard := frames.Rows{Matrix: frames.New(rows.Len(), frames.RowWidth(own.Bands)), Bands: own.Bands}
	for t := range quiet {
		bands := heard.LogBands(t)
		vec.Add(bands, powers.Row(t), ownWhite)
		if own.Magnitude {
			vec.Affine(bands, bands, 0.5, 0)
		}
		if quiet[t] {
			vec.Fill(bands, own.LogFloor())
		}
	}
	return heard
}

// ForCepstra returns the engine for rows that were recovered from so many cepstra. Full covariances
// would take the missing detail for evidence, so it works in those cepstra.
func (e *Engine) ForCepstra(cepstra int) (*Engine, error) {
	domain := e.unrefined.Domain
	nothingMissing := cepstra == 0 || cepstra >= e.Model.Analysis.Bands
	blindToDetail := domain == distortion.Domain{Diagonal: true} || domain.Cepstra > 0 && domain.Cepstra <= cepstra
	if nothingMissing || blindToDetail {
		return e, nil
	}
	domain.Cepstra = cepstra
	return e.variant(domain)
}

// variant returns the same method in a domain, and without the refiner.
func (e *Engine) variant(domain distortion.Domain) (*Engine, error) {
	if domain == e.unrefined.Domain && e.refiner.Idle && e.pipeline != nil {
		return e, nil
	}
	if known, ok := e.variants.Load(domain); ok {
		return known.(*Engine), nil
	}
	r := e.unrefined
	r.Domain = domain
	other, err := newUnrefined(e.Model, e.settings, r)
	if err != nil {
		return nil, err
	}
	other.noise = e.noise
	other.pipeline.StartFrom(e.noise)
	e.variants.Store(domain, other)
	return other, nil
}

// Environment is that of a whole recording, for adapting a recognizer's own models.
type Environment struct {
	Noise    distortion.Noise
	Channel  []float32 // against the mean of the speech that the model was trained on
	Speech   []float32 // the mean of the MMSE estimates, with the channel
	Quietest []int     // frames
}

// maxEnvironmentFrames bounds the memory for a long recording, of which every so many frames will do.
const maxEnvironmentFrames = 1 << 15

// Environment fits rows of the model's front end as one window. With too few audible frames it returns nil.
func (e *Engine) Environment(rows frames.Rows) (*Environment, error) {
	plain, err := e.variant(e.unrefined.Domain)
	if err != nil {
		return nil, err
	}
	skip := 1 + rows.Len()/maxEnvironmentFrames
	var sample frames.Rows
	for t := 0; t < rows.Len(); t += skip {
		sample.Append(rows.Span(t, t+1))
	}
	var env *Environment
	err = plain.pipeline.Whole(sample, func(f *fitting.Fit, gains frames.Matrix) {
		if f == nil {
			return
		}
		speech := logpower.Of(e.Model.Analysis, sample)
		vec.Add(speech.Data, speech.Data, gains.Data)
		env = &Environment{Noise: f.Env.MeanNoise(), Channel: f.Env.MeanChannel(nil), Speech: speech.Mean(f.Audible)}
		vec.Sub(env.Channel, env.Channel, e.Model.Spectrum)
		for _, t := range f.Quietest {
			env.Quietest = append(env.Quietest, t*skip)
		}
	})
	return env, err
}
