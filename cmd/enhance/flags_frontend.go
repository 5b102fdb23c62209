package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/feconf"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// frontEndFlags chooses the features.
type frontEndFlags struct {
	*console
	cmd            *cobra.Command
	preset, config string
	rate           int
	period         float64 // that the configuration wants in HTK's headers, or 0
}

func (a *app) addFrontEndFlags(cmd *cobra.Command, preset string) *frontEndFlags {
	f := &frontEndFlags{console: &a.console, cmd: cmd}
	cmd.Flags().StringVar(&f.preset, "preset", preset, strings.Join(frontend.Presets(), ", "))
	cmd.Flags().StringVar(&f.config, "config", "", "an HCopy configuration, Kaldi .conf or Sphinx feat.params `FILE`")
	cmd.Flags().IntVar(&f.rate, "rate", 16000, "the preset's sample rate in Hz; other audio is resampled")
	complete(cmd, "preset", frontend.Presets()...)
	return f
}

// resolve returns the front end. With a model, that is the model's unless the flags say otherwise,
// and then it must match.
func (f *frontEndFlags) resolve(model *gmm.Model) (c frontend.Config, err error) {
	given := f.cmd.Flags().Changed
	switch {
	case f.config != "" && (given("preset") || given("rate")):
		return c, usagef("--config holds the whole front end: it cannot go with --preset or --rate")
	case f.config != "":
		file, err := textio.Parse(f.config, feconf.Read)
		if err != nil {
			return c, usage(err)
		}
		c, f.period = file.Config, file.Period
		for _, note := range file.Notes {
			f.say(f.config + ": " + note)
		}
		kind := "cepstra"
		if c.Cepstra == 0 {
			kind = "filterbank features"
		}
		f.say(fmt.Sprintf("%s: read as %v %s, %d a frame, at %d Hz", f.config, c.Dialect, kind, c.Dim(), c.SampleRate))
	case model != nil && !given("preset") && !given("rate"):
		c = frontend.PresetFor(model.Analysis)
	default:
		c, err = frontend.Preset(f.preset)
		if err != nil {
			return c, usage(err)
		}
		c = c.AtRate(f.rate)
	}
	err = c.Validate()
	if err == nil && model != nil {
		err = model.Check(c.Analysis)
	}
	return c, usage(err)
}

// shareAlpha lets --alpha set the exponent of GenLog features, with any method, and gives gvts the
// features' exponent.
func (m *methodFlags) shareAlpha(c *frontend.Config) error {
	if c.Alpha == 0 {
		return nil
	}
	if m.values.Alpha != 0 {
		c.Alpha = m.values.Alpha
	}
	if m.values.Name != "gvts" {
		m.values.Alpha = 0
		m.set.Lookup("alpha").Changed = false
	}
	return usage(c.Validate())
}
