package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/setup"
)

// methodFlags chooses the method and its options.
type methodFlags struct {
	set       *pflag.FlagSet
	values    engine.Settings
	noise     string
	modelPath string
	model     *gmm.Model
}

func complete(cmd *cobra.Command, flag string, choices ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveDefault)) // the flag exists
}

func addMethodFlags(cmd *cobra.Command) *methodFlags {
	m := &methodFlags{set: pflag.NewFlagSet("method", pflag.ContinueOnError)}
	f, v := m.set, &m.values
	f.StringVar(&v.Name, "method", "auto", strings.Join(recipe.Methods, ", "))
	f.BoolVar(&v.Fast, "fast", false, "auto at its cheapest")
	f.IntVar(&v.Order, "order", 0, "vts, mmd: order of the Taylor series (default 2)")
	f.BoolVar(&v.AllMoments, "all-moments", false, "vts, mmd: take the covariances to that order too, not only the mean")
	f.Float64Var(&v.Spread, "spread", 0, "alpha of the tridiagonal correction")
	f.Float64Var(&v.Alpha, "alpha", 0, "gvts, GenLog features: the exponent (default 0.05)")
	f.IntVar(&v.Cepstra, "cepstra", 0, "vts, mmd, gvts: cepstra to work in; 0 for the filterbank (default 13, and 0 for gvts)")
	f.Float64Var(&v.Exponent, "exponent", 0, "speech and noise add as powers (2, the default) or as magnitudes (1)")
	f.IntVar(&v.Context, "context", 0, "frames of acoustic context expansion on each side (default 3 for vts0, vts and mmd)")
	f.IntVar(&v.Passes, "passes", 0, "EM passes (default 4 for the papers' methods, 2 for guided, and 1 to 4 where auto runs EM), or gvts's channel rounds (default 3)")
	f.IntVar(&v.Segment, "segment", 0, "mmd: frames for each noise and channel (default 60)")
	f.BoolVar(&v.NoChannel, "no-channel", false, "gvts: estimate no channel, as the paper's gVTS1")
	f.BoolVar(&v.FullSum, "full-sum", false, "mmd: the paper's sum over every noise and channel, unpruned")
	f.StringVar(&m.noise, "noise", "quietest", "where the noise starts from: quietest, edges (first and last 20 frames) or a `FILE` of it")
	cmd.Flags().AddFlagSet(f)
	complete(cmd, "method", recipe.Methods...)
	complete(cmd, "noise", "quietest", "edges")
	return m
}

// withModel adds the flags of commands that have no system's model to use.
func (m *methodFlags) withModel(cmd *cobra.Command) *methodFlags {
	cmd.Flags().StringVar(&m.modelPath, "model", "", "a reference model `FILE` in place of the built-in ones")
	cmd.Flags().BoolVar(&m.values.Equalize, "equalize", false, "also take out the channel's colour")
	cmd.Flags().StringVar(&m.values.For, "for", "", "what the output is for: neural, gmm or listening (default neural; for features, by the front end; for guided, gmm)")
	cmd.Flags().StringVar(&m.values.Dereverb, "dereverb", "", "take out reverberation: auto (where there is a room; the default of the methods auto and guided), on or off")
	cmd.Flags().StringVar(&m.values.Fill, "fill", "", "for neural recognizers, put faint noise into the empty treble of narrow audio: auto (the default) or off")
	m.set.Float64Var(&m.values.MaxCut, "max-cut", 0, "turn nothing down by more than so many `DB`")
	cmd.Flags().AddFlag(m.set.Lookup("max-cut"))
	complete(cmd, "fill", recipe.FillChoices...)
	complete(cmd, "for", recipe.Purposes...)
	complete(cmd, "dereverb", recipe.DereverbChoices...)
	return m
}

func (m *methodFlags) noiseFile() bool { return m.noise != "quietest" && m.noise != "edges" }

func (m *methodFlags) settings() (engine.Settings, error) {
	s := m.values
	s.EdgeNoise = m.noise == "edges"
	for name, value := range map[string]*int{"cepstra": &s.Cepstra, "context": &s.Context, "passes": &s.Passes} {
		if *value < 0 {
			return s, usagef("--%s cannot be negative", name)
		} else if m.set.Changed(name) {
			*value = cmp.Or(*value, -1)
		}
	}
	if s.MaxCut < 0 {
		return s, usagef("--max-cut cannot be negative: give the depth, such as 10")
	}
	if m.set.Changed("max-cut") {
		s.MaxCut = cmp.Or(s.MaxCut, -1)
	}
	if m.set.Changed("order") && s.Order == 0 || m.set.Changed("segment") && s.Segment == 0 || m.set.Changed("alpha") && s.Alpha == 0 ||
		m.set.Changed("exponent") && s.Exponent == 0 {
		return s, usagef("--order, --segment, --alpha and --exponent must be above 0; for the zeroth order, use --method vts0")
	}
	return s, usage(s.Validate())
}

// loadModel returns the model that --model names, or nil.
func (m *methodFlags) loadModel() (model *gmm.Model, err error) {
	if m.modelPath != "" && m.model == nil {
		m.model, err = gmm.Load(m.modelPath)
	}
	return m.model, err
}

func (m *methodFlags) engines(ctx context.Context) (*setup.Engines, error) {
	settings, err := m.settings()
	if err != nil {
		return nil, err
	}
	model, err := m.loadModel()
	if err != nil {
		return nil, err
	}
	options := setup.Options{Method: settings, Model: model}
	if !m.noiseFile() {
		return setup.NewEngines(options)
	}
	noise, err := readSound(ctx, m.noise)
	if err != nil {
		return nil, err
	}
	options.Noise, options.NoiseRate = noise.Samples, noise.Rate
	engines, err := setup.NewEngines(options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.noise, err)
	}
	return engines, nil
}

// readSound reads the first channel of a file that a flag names.
func readSound(ctx context.Context, path string) (*process.Sound, error) {
	var w process.Worker
	defer w.Close()
	samples, _, err := w.Samples(ctx, corpus.Item{Path: path}, 0)
	if err == nil && len(samples) == 0 {
		err = fmt.Errorf("there are no samples in it")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &process.Sound{Samples: samples, Rate: w.Format.Rate}, nil
}
