package session

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/feconf"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// Options are the command's flags as JSON, with _ in place of -. capi/enhance.h lists them.
type Options struct {
	Output string `json:"output"` // "features" or "audio"
	Stream bool   `json:"stream"`
	Jobs   int    `json:"jobs"`

	Method     string   `json:"method"`
	Model      string   `json:"model"`
	For        string   `json:"for"`
	MaxCut     *float64 `json:"max_cut"`
	Dereverb   string   `json:"dereverb"`
	Fill       string   `json:"fill"`
	Fast       bool     `json:"fast"`
	Equalize   bool     `json:"equalize"`
	Noise      string   `json:"noise"`
	Order      int      `json:"order"`
	AllMoments bool     `json:"all_moments"`
	Spread     float64  `json:"spread"`
	Alpha      float64  `json:"alpha"`
	Exponent   float64  `json:"exponent"`
	Cepstra    *int     `json:"cepstra"`
	Context    *int     `json:"context"`
	Passes     *int     `json:"passes"`
	Segment    int      `json:"segment"`
	NoChannel  bool     `json:"no_channel"`
	FullSum    bool     `json:"full_sum"`

	// OutRate is the command's --rate: that of the audio which comes out, or of the preset.
	OutRate int      `json:"out_rate"`
	Preset  string   `json:"preset"`
	Config  string   `json:"config"`
	Deltas  bool     `json:"deltas"`
	CMN     bool     `json:"cmn"`
	Dither  *float64 `json:"dither"`
	Seed    uint64   `json:"seed"`
}

func parseOptions(text string) (o Options, err error) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&o); err != nil && text != "" {
		return o, explain(err)
	}
	if err := resample.CheckRate("out_rate", o.OutRate); err != nil && o.OutRate != 0 {
		return o, err
	}
	switch {
	case !slices.Contains([]string{"", "features", "audio"}, o.Output):
		return o, fmt.Errorf(`output is "features" or "audio", not %q`, o.Output)
	case negative(o.MaxCut) || negative(o.Cepstra) || negative(o.Context) || negative(o.Passes):
		return o, errors.New("max_cut, cepstra, context and passes cannot be negative")
	}
	return o, nil
}

func negative[T int | float64](given *T) bool { return given != nil && *given < 0 }

// setting turns a number that may be left out into the form of [enhance.Method], where 0 is the default.
func setting[T int | float64](given *T) T {
	if given == nil {
		return 0
	}
	return cmp.Or(*given, -1)
}

func (o Options) audio() bool { return o.Output == "audio" }

func (o Options) namesNoiseFile() bool {
	return !slices.Contains([]string{"", "quietest", "edges"}, o.Noise)
}

// filesStamp changes when a file that the options name may have.
func (o Options) filesStamp() (stamp string) {
	for _, path := range []string{o.Model, o.Config, o.Noise} {
		if info, err := os.Stat(path); err == nil {
			stamp += fmt.Sprintf(" %d@%d", info.Size(), info.ModTime().UnixNano())
		}
	}
	return stamp
}

// prepared is an Enhancer, with what says at which rate it cleans audio on its way to another.
type prepared struct {
	*enhance.Enhancer
	rates setup.Options
}

func (o Options) enhancer() (e *prepared, err error) {
	settings := enhance.Options{Workers: o.Jobs, Method: enhance.Method{
		Name: o.Method, For: o.For, MaxCut: setting(o.MaxCut), Dereverb: o.Dereverb, Fill: o.Fill, Fast: o.Fast, Equalize: o.Equalize,
		Order: o.Order, AllMoments: o.AllMoments, Spread: o.Spread, Alpha: o.Alpha, Exponent: o.Exponent, NoChannel: o.NoChannel,
		Segment: o.Segment, FullSum: o.FullSum,
		Cepstra: setting(o.Cepstra), Context: setting(o.Context), Passes: setting(o.Passes), EdgeNoise: o.Noise == "edges",
	}}
	if o.Model != "" {
		settings.Model, err = gmm.Load(o.Model)
		if err != nil {
			return nil, err
		}
	}
	if o.namesNoiseFile() {
		settings.Noise, settings.NoiseRate, err = firstChannel(o.Noise)
		if err != nil {
			return nil, err
		}
	}
	c, err := o.frontEnd(settings.Model)
	if err != nil {
		return nil, err
	}
	if c.Alpha != 0 { // GenLog features take the exponent, with any method
		c.Alpha = cmp.Or(o.Alpha, c.Alpha)
		if o.Method != "gvts" {
			settings.Method.Alpha = 0
		}
	}
	settings.FrontEnd = &c
	enhancer, err := enhance.New(settings)
	if err != nil {
		return nil, err
	}
	return &prepared{enhancer, setup.Options{Method: engine.Settings(settings.Method), Model: settings.Model}}, nil
}

func (o Options) frontEnd(model *gmm.Model) (frontend.Config, error) {
	choice := setup.Options{Model: model, Preset: o.Preset, Deltas: o.Deltas, CMN: o.CMN}
	if !o.audio() {
		choice.PresetRate = o.OutRate
	}
	if o.Config != "" {
		file, err := textio.Parse(o.Config, feconf.Read)
		if err != nil {
			return frontend.Config{}, err
		}
		choice.FrontEnd = &file.Config
	}
	c, err := choice.ResolveFrontEnd()
	if o.Dither != nil {
		c.Dither = *o.Dither
	}
	c.Seed = cmp.Or(o.Seed, c.Seed)
	return c, err
}

func firstChannel(path string) (samples []float32, rate int, err error) {
	all, format, err := audiofile.ReadFile(path)
	if err != nil {
		return nil, 0, err
	}
	if len(all) == 0 {
		return nil, 0, fmt.Errorf("%s: there are no samples in it", path)
	}
	for i := 0; i < len(all); i += format.Channels {
		samples = append(samples, all[i])
	}
	return samples, format.Rate, nil
}
