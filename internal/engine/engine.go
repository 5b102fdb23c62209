// Package engine runs every method, on whole recordings and on streams. Samples become frames, a
// tracker fits the environment and turns frames into band gains, and the gains are applied to the
// samples ([Cleaner]) or to the spectra of any front end ([Extractor]).
package engine

import (
	"context"
	"errors"
	"math"
	"sync"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/vec"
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
	e.speech, err = distortion.NewSpeech(model.Mixture, model.Transitions, e.recipe.expansion, e.recipe.domain)
	if err != nil {
		return nil, err
	}
	if e.recipe.refine && len(model.Refiner) > 0 {
		e.net, err = refiner.Decode(model.Refiner)
		if err != nil {
			return nil, err
		}
		if e.net.Inputs != RefinerInputs(a) || e.net.Outputs != a.Bands {
			return nil, errors.New("the model's refiner does not fit its front end")
		}
	}
	e.loudMean = modelLoudMean(model)
	e.white = Powers(nil, a, append(a.WhiteResponse(), 0), a.Bands+1)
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

// rowWidth is that of the rows that the trackers take.
func (e *Engine) rowWidth() int {
	if e.net == nil {
		return e.bands + 1
	}
	return e.bands + 1 + e.Model.Analysis.TextureSize()
}
