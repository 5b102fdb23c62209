// Package builtin holds the embedded models, which scripts/models.sh rebuilds, and picks the engine
// for a recording.
package builtin

import (
	_ "embed"
	"fmt"
	"hash/crc32"
	"sync"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/ground/fault"
)

var (
	//go:embed 16k.model
	wideband []byte
	//go:embed 8k.model
	narrowband []byte
)

// widebandRate is the lowest rate that the 16 kHz model serves.
const widebandRate = 16000

// Model returns a copy of the built-in model for audio at a rate in Hz.
func Model(rate int) (*gmm.Model, error) {
	data, m := wideband, &gmm.Model{}
	if rate < widebandRate {
		data = narrowband
	}
	return m, m.UnmarshalBinary(data)
}

// Picker makes each engine once, when it is first needed. Goroutines may share it.
type Picker struct {
	wide, narrow func() (*engine.Engine, error)
	model        *gmm.Model
	fingerprint  func() string
}

// NewPicker takes the user's model, or nil for the built-in ones, and a noise recording or nil.
func NewPicker(model *gmm.Model, s engine.Settings, noise []float32, noiseRate int) (*Picker, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	maker := func(rate int) func() (*engine.Engine, error) {
		return sync.OnceValues(func() (e *engine.Engine, err error) {
			m := model
			if s.Name == "none" {
				return nil, nil
			} else if m == nil {
				m, err = Model(rate)
				if err != nil {
					return nil, err
				}
			}
			e, err = engine.New(m, s)
			if err == nil && noise != nil {
				err = e.SetNoise(noise, noiseRate)
			}
			return e, err
		})
	}
	p := &Picker{wide: maker(widebandRate), narrow: maker(0), model: model}
	p.fingerprint = func() string {
		files := [][]byte{wideband, narrowband}
		if model != nil {
			data, _ := model.MarshalBinary() // the engine has accepted it
			files = [][]byte{data}
		}
		sum := crc32.New(crc32.MakeTable(crc32.Castagnoli)) // not the files' own checksum, which cancels itself
		for _, data := range files {
			sum.Write(data)
		}
		fmt.Fprint(sum, noise, noiseRate)
		return fmt.Sprintf("%+v %08x", s, sum.Sum32())
	}
	if model != nil || noise != nil || s.Cepstra > 0 { // what can fail does so now
		if _, err := p.wide(); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Fingerprint stands for the settings, the models and the noise.
func (p *Picker) Fingerprint() string { return p.fingerprint() }

// For returns the engine for audio at a rate in Hz, or nil for the method "none".
func (p *Picker) For(rate int) (*engine.Engine, error) {
	if p.model == nil && rate < widebandRate {
		return p.narrow()
	}
	e, err := p.wide()
	if e != nil && err == nil && float64(rate) < 1.5*e.Model.Analysis.HighHz {
		return nil, fault.Errorf(fault.ErrRate, "the model is for a SampleRate of %d Hz, and audio at %d Hz lacks its upper bands", e.Model.Analysis.SampleRate, rate)
	}
	return e, err
}

// Cleaner returns a stream of audio on the right engine.
func (p *Picker) Cleaner(mode engine.Mode) (engine.Stream, error) {
	e, err := p.For(mode.Rate)
	if err != nil {
		return nil, err
	}
	return engine.NewCleaner(e, mode)
}

// Extractor returns a stream of a front end's rows on the right engine.
func (p *Picker) Extractor(c frontend.Config, mode engine.Mode) (engine.Stream, error) {
	e, err := p.For(min(mode.Rate, c.SampleRate))
	if err != nil {
		return nil, err
	}
	return engine.NewExtractor(e, c, mode)
}
