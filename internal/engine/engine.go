// Package engine runs every method, on whole recordings and on streams. Samples become frames, a
// tracker fits the environment and turns frames into band gains, and the gains are applied to the
// samples ([Cleaner]) or to the spectra of any front end ([Extractor]).
package engine

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/refiner"
	"github.com/vts-speech/enhance/internal/vec"
)

// Engine is a model prepared for a method. Goroutines may share it.
type Engine struct {
	Model    *gmm.Model
	settings Settings
	recipe   recipe
	bands    int
	speech   *distortion.Speech
	net      *refiner.Net
	noise    *distortion.Noise // where EM starts, if the user gave a recording of it

	loudMean []float32 // what LoudMean gives for the model's own speech
	white    []float32 // log band powers of white noise with unit power
	toPower  []float32 // weights that sum band powers to the power of the samples
	solvers  sync.Pool
	siblings sync.Map // by number of cepstra
}

// New prepares a model for any method but "none".
func New(model *gmm.Model, s Settings) (*Engine, error) {
	return newEngine(model, s, s.recipe(model.Analysis.Bands))
}

func newEngine(model *gmm.Model, s Settings, r recipe) (*Engine, error) {
	if err := errors.Join(s.Validate(), model.Validate()); err != nil {
		return nil, err
	}
	a := model.Analysis
	e := &Engine{Model: model, settings: s, bands: a.Bands, recipe: r}
	var err error
	if e.speech, err = distortion.NewSpeech(model.Mixture, model.Transitions, e.recipe.expansion, e.recipe.domain); err != nil {
		return nil, err
	}
	if e.recipe.refine && len(model.Refiner) > 0 {
		if e.net, err = refiner.Decode(model.Refiner); err != nil {
			return nil, err
		}
		if e.net.Inputs != RefinerInputs(a) || e.net.Outputs != a.Bands {
			return nil, errors.New("the model's refiner does not fit its front end")
		}
	}
	e.loudMean, e.white = modelLoudMean(model), Powers(nil, a, append(a.WhiteResponse(), 0), a.Bands+1)
	for _, hz := range a.Centres() { // bands are evenly spaced in mel, so their widths go as 700 + Hz
		e.toPower = append(e.toPower, float32(700+hz))
	}
	total := vec.Sum(e.toPower)
	for b, white := range e.white {
		e.toPower[b] *= float32(math.Exp(-float64(white))) / total
	}
	e.solvers.New = func() any { return newSolver(e) }
	return e, nil
}

// SetNoise makes EM start from the noise in a recording. Call it before the Engine is shared.
func (e *Engine) SetNoise(samples []float32, rate int) error {
	a := e.Model.Analysis
	rows, err := PlainRows(context.Background(), frontend.Config{Analysis: a}, samples, rate)
	if err != nil {
		return err
	}
	frames := Powers(nil, a, rows, a.Bands+1)
	list := Audible(nil, a, frames)
	if len(list) < 10 {
		return errors.New("the noise recording needs at least 10 frames that are not digital silence")
	}
	noise := distortion.NoiseOf(frames, a.Bands, list)
	e.noise = &noise
	return nil
}

// PlainRows returns the rows, not enhanced, of samples from outside: they are checked and resampled.
func PlainRows(ctx context.Context, c frontend.Config, samples []float32, rate int) ([]float32, error) {
	plain, err := NewExtractor(nil, c, Mode{Rate: rate})
	if err != nil {
		return nil, err
	}
	return plain.Append(ctx, nil, samples, true)
}

// Analyze returns all the rows of sound samples at the front end's rate.
func Analyze(c frontend.Config, samples []float32, texture bool) ([]float32, error) {
	analyzer, err := frontend.NewAnalyzer(c)
	if err != nil {
		return nil, err
	}
	if texture {
		analyzer.AddTexture()
	}
	analyzer.Write(samples)
	analyzer.Flush()
	return analyzer.Read(nil), nil
}

// Powers returns the log band powers in an analyzer's rows, in dst's storage if it fits.
func Powers(dst []float32, a frontend.Analysis, rows []float32, width int) []float32 {
	dst = slices.Grow(dst[:0], len(rows)/width*a.Bands)
	for ; len(rows) >= width; rows = rows[width:] {
		dst = append(dst, rows[:a.Bands]...)
	}
	if a.Magnitude {
		vec.Affine(dst, dst, 2, 0)
	}
	return dst
}

// rowWidth is that of the rows that the trackers take.
func (e *Engine) rowWidth() int {
	if e.net == nil {
		return e.bands + 1
	}
	return e.bands + 1 + e.Model.Analysis.TextureSize()
}

// Features returns the features of all of a recording's rows.
func Features(c frontend.Config, rows []float32) ([]float32, error) {
	transform, err := frontend.NewTransform(c)
	if err != nil {
		return nil, err
	}
	transform.Observe(rows)
	return transform.Apply(nil, rows, true), nil
}
