package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/feconf"
	"github.com/vts-speech/enhance/internal/engine/setup"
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

// resolve adds the flags to the options, and returns the front end of them all.
func (f *frontEndFlags) resolve(o setup.Options) (frontend.Config, error) {
	presetGiven := f.cmd.Flags().Changed("preset") || f.cmd.Flags().Changed("rate")
	switch {
	case f.config != "" && presetGiven:
		return frontend.Config{}, usagef("--config holds the whole front end: it cannot go with --preset or --rate")
	case f.config != "":
		file, err := textio.Parse(f.config, feconf.Read)
		if err != nil {
			return frontend.Config{}, usage(err)
		}
		f.sayHowRead(file)
		o.FrontEnd, f.period = &file.Config, file.Period
	case f.preset == "" || f.rate == 0:
		return frontend.Config{}, usagef("--preset and --rate cannot be empty or 0")
	case presetGiven || o.Model == nil:
		o.Preset, o.PresetRate = f.preset, f.rate
	}
	c, err := o.ResolveFrontEnd()
	return c, usage(err)
}

func (f *frontEndFlags) sayHowRead(file feconf.File) {
	kind := "cepstra"
	if file.Cepstra == 0 {
		kind = "filterbank features"
	}
	f.say(fmt.Sprintf("%s: read as %v %s, %d a frame, at %d Hz", f.config, file.Dialect, kind, file.Dim(), file.SampleRate))
	for _, note := range file.Notes {
		f.say(f.config + ": " + note)
	}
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
