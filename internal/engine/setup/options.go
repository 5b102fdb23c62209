// Package setup is the one way from a user's options to a front end and engines. The Go API, the C
// library and the command all go through it.
package setup

import (
	"cmp"
	"errors"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/ground/fault"
)

// Options is enhance.Options, which documents the fields, and what only the command offers.
type Options struct {
	Method engine.Settings
	Model  *gmm.Model

	Preset      string
	PresetRate  int // Hz; 0 for the preset's own
	FrontEnd    *frontend.Config
	Deltas, CMN bool

	Noise     []float32
	NoiseRate int
}

// DefaultPreset is the front end of options that name none, and have no model.
const DefaultPreset = "kaldi-mfcc"

// ResolveFrontEnd returns the front end that the options describe. With a model, that is the model's
// unless they say otherwise, and then it must match.
func (o Options) ResolveFrontEnd() (frontend.Config, error) {
	c, err := o.chosenFrontEnd()
	if err != nil {
		return c, fault.Mark(fault.ErrOptions, err)
	}
	if o.CMN {
		c.Normalize = true
	}
	if o.Deltas {
		c.Deltas = 2
	}
	err = c.Validate()
	if err == nil && o.Model != nil {
		err = o.Model.Check(c.Analysis)
	}
	return c, fault.Mark(fault.ErrOptions, err)
}

func (o Options) chosenFrontEnd() (frontend.Config, error) {
	presetNamed := o.Preset != "" || o.PresetRate != 0
	switch {
	case o.FrontEnd != nil && presetNamed:
		return frontend.Config{}, errors.New("give a preset or a front end, not both")
	case o.FrontEnd != nil:
		return *o.FrontEnd, nil
	case o.Model != nil && !presetNamed:
		return frontend.PresetFor(o.Model.Analysis), nil
	}
	c, err := frontend.Preset(cmp.Or(o.Preset, DefaultPreset))
	if err != nil {
		return c, err
	}
	return c.AtRate(cmp.Or(o.PresetRate, c.SampleRate)), nil
}
