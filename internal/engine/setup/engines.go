package setup

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"sync"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/filling"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refiners"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

// Engines picks the engine for a recording, and makes each when it is first needed. Goroutines may share it.
type Engines struct {
	options Options
	mutex   sync.Mutex
	made    map[choice]*engine.Engine
}

// choice is what tells a user's engines apart.
type choice struct {
	narrowband bool
	purpose    string // if the user names none
}

// NewEngines checks all that it can without the cost of preparing a built-in model.
func NewEngines(o Options) (*Engines, error) {
	if err := o.Method.Validate(); err != nil {
		return nil, fault.Mark(fault.ErrOptions, err)
	}
	p := &Engines{options: o, made: map[choice]*engine.Engine{}}
	mayNotFit := o.Model != nil || o.Noise != nil || o.Method.Cepstra > 0
	if mayNotFit {
		if _, err := p.engine(choice{purpose: recipe.ForNeural}); err != nil {
			return nil, fault.Mark(fault.ErrOptions, err)
		}
	}
	return p, nil
}

// engine returns nil for the method "none".
func (p *Engines) engine(c choice) (e *engine.Engine, err error) {
	o := p.options
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if o.Method.Name == "none" || p.made[c] != nil {
		return p.made[c], nil
	}
	model := o.Model
	if model == nil {
		rate := builtin.WidebandRate
		if c.narrowband {
			rate /= 2
		}
		model, err = builtin.Shared(rate)
		if err != nil {
			return nil, err
		}
	}
	e, err = engine.New(model, o.withDefaults(c.purpose))
	if err == nil && o.Noise != nil {
		err = e.SetNoise(o.Noise, o.NoiseRate)
	}
	if err != nil {
		return nil, err
	}
	p.made[c] = e
	return e, nil
}

// withDefaults fills in what auto and guided do unasked. With a user's model that knows no purposes, auto does nothing unasked.
func (o Options) withDefaults(purpose string) engine.Settings {
	s := o.Method
	if s.Guided() {
		s.Dereverb = cmp.Or(s.Dereverb, recipe.DereverbAuto)
	}
	if !s.Auto() || o.Model != nil && !refiners.KnowPurposes(o.Model) {
		return s
	}
	s.For = cmp.Or(s.For, purpose)
	s.Dereverb = cmp.Or(s.Dereverb, recipe.DereverbAuto)
	return s
}

// WorkingRate returns the rate at which audio is cleaned on its way from one rate to another. The less
// there is of it the sooner that is done, but a treble that is to be filled has to be there.
func (o Options) WorkingRate(from, to int) int { return o.workingRate(recipe.ForNeural, from, to) }

func (o Options) workingRate(purpose string, from, to int) int {
	if o.withDefaults(purpose).Fills() && o.serves(from) {
		from = max(from, 2*filling.TopHz)
	}
	return min(from, to)
}

// WorkingRate is that of the options.
func (p *Engines) WorkingRate(from, to int) int { return p.options.WorkingRate(from, to) }

// purposeOf tells the recognizer by its features: only neural ones take so many correlated values.
func purposeOf(c frontend.Config) string {
	const leastNeuralBands = 40
	if c.Bands >= leastNeuralBands && (c.Cepstra == 0 || c.Cepstra == c.Bands) {
		return recipe.ForNeural
	}
	return recipe.ForGMM
}

// Fingerprint stands for the settings, the models and the noise.
func (p *Engines) Fingerprint() string {
	o, files := p.options, builtin.Files()
	if o.Model != nil {
		data, _ := o.Model.MarshalBinary() // the engine has accepted it
		files = [][]byte{data}
	}
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli)) // not the files' own checksum, which cancels itself
	for _, data := range files {
		sum.Write(data)
	}
	fmt.Fprint(sum, o.Noise, o.NoiseRate)
	return fmt.Sprintf("%+v %08x", o.Method, sum.Sum32())
}

// ForAudio returns the engine that cleans audio at a rate in Hz, or nil for the method "none".
func (p *Engines) ForAudio(rate int) (*engine.Engine, error) { return p.pick(rate, recipe.ForNeural) }

// Alternative is an engine that cleans audio for one purpose.
type Alternative struct {
	Purpose string // "" for a method that has none
	Engine  *engine.Engine
	// Chosen marks the one that [Engines.ForAudio] gives.
	Chosen bool
}

// Alternatives returns one for each purpose, all else being as the options say. A named method has only one.
func (p *Engines) Alternatives(rate int) ([]Alternative, error) {
	if !p.options.Method.Auto() {
		e, err := p.ForAudio(rate)
		return []Alternative{{Engine: e, Chosen: true}}, err
	}
	var all []Alternative
	chosen := p.options.withDefaults(recipe.ForNeural).Purpose()
	for _, purpose := range recipe.Purposes {
		engines := p
		if purpose != chosen {
			engines = &Engines{options: p.options, made: map[choice]*engine.Engine{}}
			engines.options.Method.For = purpose
		}
		e, err := engines.ForAudio(rate)
		if err != nil {
			return nil, err
		}
		all = append(all, Alternative{purpose, e, purpose == chosen})
	}
	return all, nil
}

// ForFeatures is like [Engines.ForAudio] for a front end's features.
func (p *Engines) ForFeatures(c frontend.Config, rate int) (*engine.Engine, error) {
	return p.pick(p.options.workingRate(purposeOf(c), rate, c.SampleRate), purposeOf(c))
}

// serves reports whether audio at a rate has enough of the bands of the user's model, if there is one.
func (o Options) serves(rate int) bool {
	const leastCoverage = 0.75 // the channel can stand for the loss of the rest
	if o.Model == nil || (o.Method.Auto() && refiners.ServesAllRates(o.Model)) {
		return true
	}
	return float64(rate)/2 >= leastCoverage*o.Model.Analysis.HighHz
}

func (p *Engines) pick(rate int, purpose string) (*engine.Engine, error) {
	if p.options.Model == nil {
		return p.engine(choice{rate < builtin.WidebandRate, purpose})
	}
	e, err := p.engine(choice{purpose: purpose})
	if e != nil && err == nil && !p.options.serves(rate) {
		return nil, fault.Errorf(fault.ErrRate, "the model is for a SampleRate of %d Hz, and audio at %d Hz lacks its upper bands",
			e.Model.Analysis.SampleRate, rate)
	}
	return e, err
}

// Cleaner returns a stream of audio on the right engine.
func (p *Engines) Cleaner(mode engine.Mode) (engine.Stream, error) {
	e, err := p.ForAudio(mode.Rate)
	if err != nil {
		return nil, err
	}
	return engine.NewCleaner(e, mode)
}

// Extractor returns a stream of a front end's rows on the right engine.
func (p *Engines) Extractor(c frontend.Config, mode engine.Mode) (engine.Stream, error) {
	given := mode.Rate
	e, err := p.ForFeatures(c, given)
	if err != nil {
		return nil, err
	}
	if err := resample.CheckRate("sample rate", given); err != nil {
		return nil, err
	}
	mode.Rate = max(given, p.options.workingRate(purposeOf(c), given, c.SampleRate))
	if e != nil && e.Spectral() && c.SampleRate == spectra.Rate { // once there, and never back
		mode.Rate = spectra.Rate
	}
	extractor, err := engine.NewExtractor(e, c, mode)
	if err != nil {
		return nil, err
	}
	return engine.Resampled(extractor, given, mode.Rate), nil
}
