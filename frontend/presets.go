package frontend

import (
	"fmt"
	"strings"
)

// Presets lists the names that [Preset] knows.
func Presets() []string {
	return []string{"kaldi-mfcc", "kaldi-hires", "fbank80", "htk", "sphinx", "gmfcc", "builtin", "icefall", "whisper", "whisper128"}
}

// Preset returns the settings of a well-known front end at 16 kHz. See docs/formats.md.
func Preset(name string) (Config, error) {
	c := Config{Cepstra: 13, Lifter: 22, Analysis: Analysis{
		SampleRate: 16000, FrameLength: 400, FrameShift: 160, FFTSize: 512,
		Preemphasis: 0.97, RemoveDC: true, Bands: 23, LowHz: 20, HighHz: 8000,
	}}
	switch name {
	case "kaldi-mfcc":
		c.Energy, c.OmitC0 = true, true
	case "kaldi-hires":
		c.Bands, c.Cepstra, c.HighHz = 40, 40, 7600
	case "fbank80":
		c.Bands, c.Cepstra, c.Lifter = 80, 0, 0
	case "icefall":
		c.Bands, c.Cepstra, c.Lifter = 80, 0, 0
		c.HighHz = 7600
		c.Centered = true
		c.UnitScale = true
	case "whisper", "whisper128":
		c = Config{Analysis: Analysis{
			Dialect: Whisper, SampleRate: 16000, FrameLength: 400, FrameShift: 160, FFTSize: 400,
			Window: Hann, Bands: 80, HighHz: 8000,
		}}
		if name == "whisper128" {
			c.Bands = 128
		}
	case "htk", "gmfcc":
		c.Dialect = HTK
		c.Window = Hamming
		c.DCT = UniformDCT
		c.RemoveDC = false
		c.LowHz = 0
		if name == "gmfcc" {
			c.Alpha = 0.05
		}
	case "sphinx":
		c.Dialect = Sphinx
		c.Window = Hamming
		c.RemoveDC = false
		c.FrameLength = 410
		c.Bands = 25
		c.LowHz = 130
		c.HighHz = 6800
	case "builtin":
		c.Window = Hann
		c.FrameLength = 480
		c.Bands = 28
		c.HighHz = 7600
		c.Cepstra = 0
		c.Lifter = 0
	default:
		return Config{}, fmt.Errorf("unknown preset %q: choose from %s", name, strings.Join(Presets(), ", "))
	}
	return c, nil
}

// PresetFor returns the first preset with this analysis at its rate, or else plain log bands.
func PresetFor(a Analysis) Config {
	for _, name := range Presets() {
		if c, err := Preset(name); err == nil && c.AtRate(a.SampleRate).Analysis == a {
			return c.AtRate(a.SampleRate)
		}
	}
	return Config{Analysis: a}
}
