// Package recipe turns a user's settings into a choice of the engine's parts.
package recipe

import (
	"cmp"

	"github.com/vts-speech/enhance/distortion"
)

// Recipe is a method as a choice of the engine's parts.
type Recipe struct {
	Expansion distortion.Expansion
	Domain    distortion.Domain
	Rules     distortion.Rules
	Weighing  distortion.Weighing
	Estimator distortion.Estimator

	Passes  int  // of EM, or rounds of gVTS's channel estimate
	Window  int  // frames that are fitted together
	Skip    int  // EM sees every Skip-th frame
	Segment int  // frames for each noise and channel of a mixture; 0 for no mixture
	FullSum bool // every noise of a mixture meets every channel, in every frame
	// Diagonal asks for a mixture that was trained diagonal.
	Diagonal       bool
	ChannelFromAll bool // gvts takes its channel from all frames, by eq. 20
	NoChannel      bool // gvts takes the model's own
	EdgeNoise      bool // the noise comes from the edges
	QuietEdges     bool // so it does, unless they hold speech
	Follow         bool // a live stream goes on from its last fit, and does not start anew
	Guard          bool // even where the caller asks for the plain estimate
}

// The papers' own settings.
const (
	PaperPasses  = 4
	PaperEdge    = 20 // frames at each end that are taken for noise
	paperCepstra = 13
	paperSegment = 60 // frames
	paperRounds  = 3  // of gVTS's channel estimate
	paperAlpha   = 0.05
)

// MinFrames is the fewest audible frames worth fitting; less passes untouched.
const MinFrames = 10

// What was tuned on the development set, for word errors at the least time.
const (
	// windowFrames is long enough to hold both speech and a pause, and short enough to follow a noise.
	windowFrames = 400
	// contextFrames, on each side, is about a phone.
	contextFrames = 3
	// paperShortlist leaves out only components that add nothing.
	paperShortlist = 1e-3
	// likelihoodScale makes up for frames that overlap, which the chain would count as separate evidence.
	likelihoodScale = 0.4
	// noiseShrink is how far a noise covariance, which has few frames behind it, goes toward being diagonal in cepstra.
	noiseShrink = 0.5
)

// Effort is how much auto spends on EM and the estimate. Each refiner has its own.
type Effort struct {
	// These are as in a [Recipe]. Neighbouring frames tell EM little that is new, and so it skips.
	Passes, Window, Skip int
	Follow               bool
	// Shortlist is the posterior under which a component is left out of a frame's sums. The rougher the
	// rest, the higher it can be before word errors rise.
	Shortlist float32
}

var (
	// Thorough is the effort of an estimate that has to stand by itself.
	Thorough = Effort{Passes: PaperPasses, Window: windowFrames, Skip: 2, Shortlist: 0.01}
	// Brief takes half the passes, on a quarter fewer frames from a longer window.
	Brief = Effort{Passes: 2, Window: 600, Skip: 4, Shortlist: 0.02}
)

// Unrefined returns auto's effort where no refiner follows.
func (s Settings) Unrefined() Effort {
	if s.Fast {
		return Brief
	}
	return Thorough
}

// Recipe returns the parts of the method, for a model of so many bands. Only auto heeds the effort.
func (s Settings) Recipe(bands int, effort Effort) Recipe {
	r := Recipe{Passes: PaperPasses, Skip: 1, Window: windowFrames, Weighing: distortion.Weighing{Shortlist: paperShortlist}}
	switch s.Name {
	case "vts0":
		r.Domain.Diagonal = true
		// At order 0 noisy frames have the variance of speech, under which Newton's step for the noise is poor.
		r.Rules = distortion.Rules{NoiseMean: distortion.Posterior, Channel: distortion.Newton}
		r.Estimator = distortion.Offset
		r.Weighing.Context = contextFrames // narrow Gaussians flicker, and in babble would do harm without it
		r.Diagonal = true
	case "vts1":
		r.Domain.Diagonal = true
		r.Expansion.Order = 1
		r.Rules = distortion.Rules{NoiseMean: distortion.Newton, Channel: distortion.Newton, NoiseCovariance: true}
	case "vts", "mmd":
		r.Domain.Cepstra = min(paperCepstra, bands)
		r.Expansion = distortion.Expansion{Order: cmp.Or(s.Order, 2), MeanOnly: !s.AllMoments}
		r.Rules = distortion.Rules{NoiseMean: distortion.Posterior, Channel: distortion.Posterior, NoiseCovariance: true, Shrink: 1}
		r.Weighing.Context = contextFrames
		if s.Name == "mmd" {
			r.Segment = cmp.Or(s.Segment, paperSegment)
		}
	case "gvts":
		r.Domain.Diagonal = true
		r.Diagonal = true
		r.QuietEdges = true
		r.Expansion = distortion.Expansion{Order: 1, Alpha: cmp.Or(s.Alpha, paperAlpha)}
		r.Passes = paperRounds
	default:
		r = auto(effort)
	}
	r.EdgeNoise = s.EdgeNoise
	r.FullSum = s.FullSum
	r.NoChannel = s.NoChannel
	r.Expansion.Spread = s.Spread
	r.Expansion.Exponent = s.Exponent
	r.Rules.Shortlist = r.Weighing.Shortlist
	r.Domain.Cepstra = chosen(s.Cepstra, r.Domain.Cepstra)
	r.Weighing.Context = chosen(s.Context, r.Weighing.Context)
	r.Passes = chosen(s.Passes, r.Passes)
	return r
}

// GuidedRecipe is for guided VTS. Its EM sees speech that is clean already, and has only a channel to find.
func (s Settings) GuidedRecipe(bands int) Recipe {
	r := s.Recipe(bands, Brief)
	r.Expansion.Order = 1
	r.Weighing.Chain = false
	r.EdgeNoise = false
	return r
}

// Version1 is a method as systems of format version 1 were trained and decoded with it.
func (s Settings) Version1(bands int) Recipe {
	r := s.Recipe(bands, s.Unrefined())
	r.Diagonal = false
	r.ChannelFromAll = true
	r.QuietEdges = false
	r.Weighing.ThinEdges = true
	if s.Name == "vts0" {
		r.Weighing.Context = chosen(s.Context, 0)
	}
	if s.Name == "gvts" {
		r.Domain.Cepstra = chosen(s.Cepstra, min(paperCepstra, bands))
	}
	return r
}

// chosen reads a setting in which 0 stands for the default, and −1 for none.
func chosen(setting, fallback int) int { return max(cmp.Or(setting, fallback), 0) }

func auto(effort Effort) Recipe {
	return Recipe{
		Expansion: distortion.Expansion{Order: 2, MeanOnly: true},
		Rules:     distortion.Rules{NoiseMean: distortion.Newton, Channel: distortion.Newton, NoiseCovariance: true, Shrink: noiseShrink},
		Weighing:  distortion.Weighing{Scale: likelihoodScale, Chain: true, Shortlist: effort.Shortlist},
		Estimator: distortion.Bounded,
		Passes:    effort.Passes,
		Window:    effort.Window,
		Skip:      effort.Skip,
		Follow:    effort.Follow,
		Guard:     true,
	}
}
