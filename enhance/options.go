package enhance

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/setup"
)

// Options configures an [Enhancer]. The zero value is the best method, the built-in models and Kaldi's MFCCs.
type Options struct {
	Method Method
	// Model replaces the built-in models. Features must then be of its front end, which is the default.
	Model *gmm.Model

	// Preset names the features: "kaldi-mfcc", "kaldi-hires", "fbank80", "icefall", "whisper",
	// "whisper128", "htk", "sphinx" or "gmfcc".
	Preset string
	// FrontEnd describes the features in place of a preset.
	FrontEnd *frontend.Config
	// Deltas adds deltas and accelerations.
	Deltas bool
	// CMN removes each recording's mean; for GenLog features, its geometric mean.
	CMN bool

	// Noise is a recording of the noise alone, at NoiseRate Hz, from which EM starts. Like the
	// Method's Passes, EdgeNoise, Spread and Exponent, it does nothing where auto runs no EM: with a refiner of format version 3.
	Noise     []float32
	NoiseRate int

	// Workers is how many goroutines one long recording may use. It never changes the result.
	Workers int
}

// Method is a way of enhancing. A zero field stands for the method's default, and an option that
// the method does not have is an error. docs/methods.md describes them all.
type Method struct {
	// Name is "auto" (the default), "none", "vts0", "vts1", "vts", "mmd", "gvts" or "guided".
	Name string
	// Fast is auto at its cheapest.
	Fast bool `json:",omitempty"`
	// Order is that of the Taylor series, for vts and mmd: 2.
	Order int `json:",omitempty"`
	// AllMoments takes the covariances to that order too, not only the mean.
	AllMoments bool `json:",omitempty"`
	// Spread is the α of the tridiagonal correction, for auto, vts, mmd and guided.
	Spread float64 `json:",omitempty"`
	// Alpha is the exponent of GenLog, for gvts: 0.05.
	Alpha float64 `json:",omitempty"`
	// Cepstra is how many cepstra vts, mmd and gvts work in: 13, and none for gvts. With −1 they work in the bands.
	Cepstra int `json:",omitempty"`
	// Context is the reach in frames of acoustic context expansion: 3 for vts0, vts and mmd. −1 is none.
	Context int `json:",omitempty"`
	// Passes is the number of EM passes, or of gvts's channel rounds. −1 is none.
	Passes int `json:",omitempty"`
	// Segment is the number of frames for each of mmd's noises and channels: 60.
	Segment int `json:",omitempty"`
	// FullSum makes mmd sum over every noise and channel in every frame, as the paper does.
	FullSum bool `json:",omitempty"`
	// EdgeNoise starts the noise from the first and last 20 frames, not the quietest.
	EdgeNoise bool `json:",omitempty"`
	// Equalize also takes out the colour of the channel. The level stays.
	Equalize bool `json:",omitempty"`

	// For says what auto's output is for: "neural" recognizers, "gmm" ones or "listening". Audio is
	// for neural recognizers by default, and so are features that keep 40 or more bands whole; other
	// features are for GMMs. With a Model that has no refiner, or one of format version 1, the default is "gmm".
	// The method guided takes it too, and its default is always "gmm".
	For string `json:",omitempty" since:"2"`
	// MaxCut is the most, in dB, by which any method turns a band down. −1 is nothing.
	MaxCut float64 `json:",omitempty" since:"2"`
	// Dereverb is "auto", "on" or "off". "auto" takes reverberation out where it finds a room, and is
	// the default of the methods guided and auto, unless auto's For defaults to "gmm" for the Model.
	// A Stream learns the room from the seconds before.
	Dereverb string `json:",omitempty" since:"2"`
	// Exponent is the power of the magnitudes in which speech and noise add: 2. With 1, magnitudes add.
	Exponent float64 `json:",omitempty" since:"2"`
	// NoChannel makes gvts estimate no channel, and take the model's own: the paper's gVTS1.
	NoChannel bool `json:",omitempty" since:"2"`

	// Fill is "auto" (the default) or "off". For neural recognizers, "auto" puts faint, steady noise into
	// the empty treble of narrow audio, such as a call, up to 8 kHz.
	Fill string `json:",omitempty" since:"3"`
}

func (o Options) internal() setup.Options {
	return setup.Options{
		Method: engine.Settings(o.Method), Model: o.Model,
		Preset: o.Preset, FrontEnd: o.FrontEnd, Deltas: o.Deltas, CMN: o.CMN,
		Noise: o.Noise, NoiseRate: o.NoiseRate,
	}
}
