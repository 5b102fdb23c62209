package setup

import (
	"fmt"
	"hash/crc32"
	"sync"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/ground/fault"
)

// Engines picks the engine for a recording, and makes each when it is first needed. Goroutines may share it.
type Engines struct {
	options      Options
	wide, narrow func() (*engine.Engine, error)
}

// NewEngines checks all that it can without the cost of preparing a built-in model.
func NewEngines(o Options) (*Engines, error) {
	if err := o.Method.Validate(); err != nil {
		return nil, fault.Mark(fault.ErrOptions, err)
	}
	p := &Engines{options: o}
	p.wide = sync.OnceValues(func() (*engine.Engine, error) { return o.newEngine(builtin.WidebandRate) })
	p.narrow = sync.OnceValues(func() (*engine.Engine, error) { return o.newEngine(builtin.WidebandRate / 2) })
	mayNotFit := o.Model != nil || o.Noise != nil || o.Method.Cepstra > 0
	if mayNotFit {
		if _, err := p.wide(); err != nil {
			return nil, fault.Mark(fault.ErrOptions, err)
		}
	}
	return p, nil
}

func (o Options) newEngine(rate int) (e *engine.Engine, err error) {
	if o.Method.Name == "none" {
		return nil, nil
	}
	model := o.Model
	if model == nil {
		model, err = builtin.Model(rate)
		if err != nil {
			return nil, err
		}
	}
	e, err = engine.New(model, o.Method)
	if err == nil && o.Noise != nil {
		err = e.SetNoise(o.Noise, o.NoiseRate)
	}
	return e, err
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

// For returns the engine for audio at a rate in Hz, or nil for the method "none".
func (p *Engines) For(rate int) (*engine.Engine, error) {
	const leastCoverage = 0.75 // of the model's bandwidth; the channel can stand for the loss of the rest
	if p.options.Model == nil && rate < builtin.WidebandRate {
		return p.narrow()
	}
	e, err := p.wide()
	if e != nil && err == nil && float64(rate)/2 < leastCoverage*e.Model.Analysis.HighHz {
		return nil, fault.Errorf(fault.ErrRate, "the model is for a SampleRate of %d Hz, and audio at %d Hz lacks its upper bands",
			e.Model.Analysis.SampleRate, rate)
	}
	return e, err
}

// Cleaner returns a stream of audio on the right engine.
func (p *Engines) Cleaner(mode engine.Mode) (engine.Stream, error) {
	e, err := p.For(mode.Rate)
	if err != nil {
		return nil, err
	}
	return engine.NewCleaner(e, mode)
}

// Extractor returns a stream of a front end's rows on the right engine.
func (p *Engines) Extractor(c frontend.Config, mode engine.Mode) (engine.Stream, error) {
	e, err := p.For(min(mode.Rate, c.SampleRate))
	if err != nil {
		return nil, err
	}
	return engine.NewExtractor(e, c, mode)
}
