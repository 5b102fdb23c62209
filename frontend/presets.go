package frontend

import (
	"fmt"
	"strings"
)

// Presets lists the names that [Preset] knows.
func Presets() []string {
	return []string{"kaldi-mfcc", "kaldi-hires", "fbank80", "htk", "sphinx", "gmfcc", "builtin"}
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
	case "htk", "gmfcc":
		c.Dialect, c.Window, c.DCT, c.RemoveDC, c.LowHz = HTK, Hamming, UniformDCT, false, 0
		if name == "gmfcc" {
			c.Alpha = 0.05
		}
	case "sphinx":
		c.Dialect, c.Window, c.RemoveDC = Sphinx, Hamming, false
		c.FrameLength, c.Bands, c.LowHz, c.HighHz = 410, 25, 130, 6800
	case "builtin":
		c.Window, c.FrameLength, c.Bands, c.HighHz, c.Cepstra, c.Lifter = Hann, 480, 28, 7600, 0, 0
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
