package engine

import (
	"cmp"

	"github.com/vts-speech/enhance/distortion"
)

// recipe is a method as a choice of the engine's parts.
type recipe struct {
	expansion distortion.Expansion
	domain    distortion.Domain
	rules     distortion.Rules
	weighing  distortion.Weighing
	estimator distortion.Estimator

	passes  int // of EM, or rounds of gVTS's channel estimate
	window  int // frames that are fitted together
	skip    int // EM sees every skip-th frame
	segment int // frames for each noise and channel of a mixture; 0 for no mixture
	// diagonal asks for a mixture that was trained diagonal.
	diagonal       bool
	channelFromAll bool // gvts takes its channel from all frames, by eq. 20
	quietEdges     bool // the noise comes from the edges, unless they hold speech
	refine         bool
	follow         bool // a live stream goes on from its last fit, and does not start anew
	guard          bool // even where the caller asks for the plain estimate
}

// The papers' own settings.
const (
	paperCepstra = 13
	paperSegment = 60 // frames
	paperEdge    = 20 // frames at each end that are taken for noise
	paperPasses  = 4
	paperRounds  = 3 // of gVTS's channel estimate
	paperAlpha   = 0.05
)

// What was tuned on the development set, for word errors at the least time.
const (
	// windowFrames is long enough to hold both speech and a pause, and short enough to follow a noise.
	windowFrames, fastWindowFrames = 400, 600
	// contextFrames, on each side, is about a phone.
	contextFrames = 3
	// A component with a posterior under its shortlist is left out of a frame's sums.
	paperShortlist, autoShortlist, fastShortlist = 1e-3, 0.01, 0.02
	// likelihoodScale makes up for frames that overlap, which the chain would count as separate evidence.
	likelihoodScale = 0.4
	// noiseShrink is how far a noise covariance, which has few frames behind it, goes toward being diagonal in cepstra.
	noiseShrink = 0.5
	// Neighbouring frames tell EM little that is new.
	autoSkip, fastSkip = 2, 4
	// The small refiner leaves EM as the largest cost, so that gets one pass, on as many frames from a longer window.
	fastestWindowFrames, fastestSkip = 900, 6
	fastestShortlist                 = 0.08
	fastPasses                       = 2
)

// recipe returns the parts of the method, for a model of so many bands. With fine, auto's
// gains come from the fine bands' refiner alone.
func (s Settings) recipe(bands int, fine bool) recipe {
	r := recipe{passes: paperPasses, skip: 1, window: windowFrames, weighing: distortion.Weighing{Shortlist: paperShortlist}}
	switch s.Name {
	case "vts0":
		r.domain.Diagonal = true
		// At order 0 noisy frames have the variance of speech, under which Newton's step for the noise is poor.
		r.rules = distortion.Rules{NoiseMean: distortion.Posterior, Channel: distortion.Newton}
		r.estimator = distortion.Offset
		r.weighing.Context = contextFrames // narrow Gaussians flicker, and in babble would do harm without it
		r.diagonal = true
	case "vts1":
		r.domain.Diagonal = true
		r.expansion.Order = 1
		r.rules = distortion.Rules{NoiseMean: distortion.Newton, Channel: distortion.Newton, NoiseCovariance: true}
	case "vts", "mmd":
		r.domain.Cepstra = min(paperCepstra, bands)
		r.expansion = distortion.Expansion{Order: cmp.Or(s.Order, 2), MeanOnly: !s.AllMoments}
		r.rules = distortion.Rules{NoiseMean: distortion.Posterior, Channel: distortion.Posterior, NoiseCovariance: true, Shrink: 1}
		r.weighing.Context = contextFrames
		if s.Name == "mmd" {
			r.segment = cmp.Or(s.Segment, paperSegment)
		}
	case "gvts":
		r.domain.Diagonal = true
		r.diagonal = true
		r.quietEdges = true
		r.expansion = distortion.Expansion{Order: 1, Alpha: cmp.Or(s.Alpha, paperAlpha)}
		r.passes = paperRounds
	default:
		r = s.autoRecipe(fine)
	}
	r.expansion.Spread = s.Spread
	r.expansion.Exponent = s.Exponent
	r.rules.Shortlist = r.weighing.Shortlist
	r.domain.Cepstra = chosen(s.Cepstra, r.domain.Cepstra)
	r.weighing.Context = chosen(s.Context, r.weighing.Context)
	r.passes = chosen(s.Passes, r.passes)
	return r
}

// version1Recipe is a method as systems of format version 1 were trained and decoded with it.
func (s Settings) version1Recipe(bands int) recipe {
	r := s.recipe(bands, false)
	r.diagonal = false
	r.channelFromAll = true
	r.quietEdges = false
	r.weighing.ThinEdges = true
	if s.Name == "vts0" {
		r.weighing.Context = chosen(s.Context, 0)
	}
	if s.Name == "gvts" {
		r.domain.Cepstra = chosen(s.Cepstra, min(paperCepstra, bands))
	}
	return r
}

// chosen reads a setting in which 0 stands for the default, and −1 for none.
func chosen(setting, fallback int) int { return max(cmp.Or(setting, fallback), 0) }

func (s Settings) autoRecipe(fine bool) recipe {
	r := recipe{
		expansion: distortion.Expansion{Order: 2, MeanOnly: true},
		rules:     distortion.Rules{NoiseMean: distortion.Newton, Channel: distortion.Newton, NoiseCovariance: true, Shrink: noiseShrink},
		weighing:  distortion.Weighing{Scale: likelihoodScale, Chain: true, Shortlist: autoShortlist},
		estimator: distortion.Bounded,
		passes:    paperPasses,
		window:    windowFrames,
		skip:      autoSkip,
		refine:    true,
		guard:     true,
	}
	if s.Fast || fine { // time is better spent on that refiner than on EM
		r.weighing.Shortlist = fastShortlist
		r.passes = fastPasses
		r.window = fastWindowFrames
		r.skip = fastSkip
		r.refine = fine
		r.follow = fine
	}
	if s.Fast && fine {
		r.window = fastestWindowFrames
		r.skip = fastestSkip
		r.passes = 1
		r.weighing.Shortlist = fastestShortlist
	}
	return r
}
