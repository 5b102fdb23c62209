package recipe

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/distortion"
)

// Methods lists the names of the methods.
var Methods = []string{"auto", "none", "vts0", "vts1", "vts", "mmd", "gvts", "guided"}

// What the output is for.
const (
	ForNeural    = "neural"
	ForGMM       = "gmm"
	ForListening = "listening"
)

// Purposes lists them. To an Engine, none is ForGMM; package setup fills in the users' defaults.
var Purposes = []string{ForNeural, ForGMM, ForListening}

// When reverberation is taken out.
const (
	DereverbAuto = "auto"
	DereverbOn   = "on"
	DereverbOff  = "off"
)

// DereverbChoices lists them. To an Engine, none is DereverbOff.
var DereverbChoices = []string{DereverbAuto, DereverbOn, DereverbOff}

// Whether an empty treble is filled. To an Engine, none is FillAuto.
const (
	FillAuto = "auto"
	FillOff  = "off"
)

// FillChoices lists them.
var FillChoices = []string{FillAuto, FillOff}

// Settings is enhance.Method, which documents the fields.
type Settings struct {
	Name       string
	Fast       bool
	Order      int
	AllMoments bool
	Spread     float64
	Alpha      float64
	Cepstra    int
	Context    int
	Passes     int
	Segment    int
	FullSum    bool
	EdgeNoise  bool
	Equalize   bool
	For        string
	MaxCut     float64
	Dereverb   string
	Exponent   float64
	NoChannel  bool
	Fill       string
}

// Purpose returns what the output is for.
func (s Settings) Purpose() string { return cmp.Or(s.For, ForGMM) }

// Fills reports whether an empty treble gets noise.
func (s Settings) Fills() bool { return s.For == ForNeural && s.Fill != FillOff && s.MaxCut != -1 }

// Auto reports whether the method is the default one.
func (s Settings) Auto() bool { return cmp.Or(s.Name, "auto") == "auto" }

// Guided reports whether the method is guided VTS, which follows what auto does: for GMMs, unless For says otherwise.
func (s Settings) Guided() bool { return s.Name == "guided" }

// Limits on settings, above anything useful.
const (
	maxPasses  = 100
	maxContext = 50
	minSegment = MinFrames
	// minFullSumSegment is larger, since the full sum's memory grows as the square of the segments.
	minFullSumSegment = 40
)

// Validate reports options that are out of range, or that the method does not have.
func (s Settings) Validate() error {
	method := cmp.Or(s.Name, "auto")
	if !slices.Contains(Methods, method) {
		return fmt.Errorf("unknown method %q: choose from %s", method, strings.Join(Methods, ", "))
	}
	const enhancing = "auto vts0 vts1 vts mmd gvts guided"
	for _, option := range []struct {
		name    string
		set     bool
		methods string
	}{
		{"fast", s.Fast, "auto"},
		{"for", s.For != "", "auto guided"},
		{"dereverb", s.Dereverb == DereverbOn, enhancing},
		{"order", s.Order != 0, "vts mmd"},
		{"all-moments", s.AllMoments, "vts mmd"},
		{"spread", s.Spread != 0, "auto vts mmd guided"},
		{"alpha", s.Alpha != 0, "gvts"},
		{"no-channel", s.NoChannel, "gvts"},
		{"cepstra", s.Cepstra != 0, "vts mmd gvts"},
		{"context", s.Context != 0, "vts0 vts1 vts mmd gvts"},
		{"segment", s.Segment != 0, "mmd"},
		{"full-sum", s.FullSum, "mmd"},
		{"exponent", s.Exponent != 0, enhancing},
		{"passes", s.Passes != 0, enhancing},
		{"equalize", s.Equalize, enhancing},
	} {
		if methods := strings.Fields(option.methods); option.set && !slices.Contains(methods, method) {
			return fmt.Errorf("option %s is for method %s, not %s", option.name, strings.Join(methods, " or "), method)
		}
	}
	switch {
	case s.For != "" && !slices.Contains(Purposes, s.For):
		return fmt.Errorf("the output cannot be for %q: choose from %s", s.For, strings.Join(Purposes, ", "))
	case s.Dereverb != "" && !slices.Contains(DereverbChoices, s.Dereverb):
		return fmt.Errorf("dereverb cannot be %q: choose from %s", s.Dereverb, strings.Join(DereverbChoices, ", "))
	case s.Fill != "" && !slices.Contains(FillChoices, s.Fill):
		return fmt.Errorf("fill cannot be %q: choose from %s", s.Fill, strings.Join(FillChoices, ", "))
	case !(s.MaxCut >= 0 || s.MaxCut == -1):
		return fmt.Errorf("the deepest cut is a number of dB from 0 up, not %g", s.MaxCut)
	case s.Exponent != 0 && !(s.Exponent >= 0.5 && s.Exponent <= 4):
		return fmt.Errorf("exponent %g is outside 0.5 to 4", s.Exponent)
	case s.Order < 0 || s.Order > distortion.MaxOrder:
		return fmt.Errorf("order %d is outside 1 to %d", s.Order, distortion.MaxOrder)
	case !(s.Spread >= 0 && s.Spread <= 1) || s.Alpha != 0 && !(s.Alpha >= 1e-3 && s.Alpha <= 1):
		return errors.New("spread must be from 0 to 1, and alpha from 0.001 to 1")
	case s.Passes < -1 || s.Passes > maxPasses || s.Context < -1 || s.Context > maxContext || s.Cepstra < -1:
		return fmt.Errorf("passes must be from 0 to %d, context from 0 to %d, and cepstra not negative", maxPasses, maxContext)
	case s.Segment != 0 && (s.Segment < minSegment || s.FullSum && s.Segment < minFullSumSegment):
		return fmt.Errorf("a segment needs at least %d frames, and %d with the full sum", minSegment, minFullSumSegment)
	}
	return nil
}
