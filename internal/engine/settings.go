package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/distortion"
)

// Methods lists the names of the methods.
var Methods = []string{"auto", "none", "vts0", "vts1", "vts", "mmd", "gvts"}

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
}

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
	refine  bool
	guard   bool // even where the caller asks for the plain estimate
}

const (
	paperCepstra  = 13
	paperSegment  = 60
	paperEdge     = 20
	paperPasses   = 4
	paperAlpha    = 0.05
	maxPasses     = 100
	maxContext    = 50
	minSegment    = 10
	minFullSumSeg = 40 // the full sum's memory grows as the square of the segments
)

// Validate reports options that are out of range, or that the method does not have.
func (s Settings) Validate() error {
	method := cmp.Or(s.Name, "auto")
	if !slices.Contains(Methods, method) {
		return fmt.Errorf("unknown method %q: choose from %s", method, strings.Join(Methods, ", "))
	}
	for _, option := range []struct {
		name    string
		set     bool
		methods string
	}{
		{"fast", s.Fast, "auto"},
		{"order", s.Order != 0, "vts mmd"},
		{"all-moments", s.AllMoments, "vts mmd"},
		{"spread", s.Spread != 0, "auto vts mmd"},
		{"alpha", s.Alpha != 0, "gvts"},
		{"cepstra", s.Cepstra != 0, "vts mmd gvts"},
		{"context", s.Context != 0, "vts0 vts1 vts mmd gvts"},
		{"segment", s.Segment != 0, "mmd"},
		{"full-sum", s.FullSum, "mmd"},
		{"passes", s.Passes != 0, "auto vts0 vts1 vts mmd gvts"},
		{"equalize", s.Equalize, "auto vts0 vts1 vts mmd gvts"},
	} {
		if methods := strings.Fields(option.methods); option.set && !slices.Contains(methods, method) {
			return fmt.Errorf("option %s is for method %s, not %s", option.name, strings.Join(methods, " or "), method)
		}
	}
	switch {
	case s.Order < 0 || s.Order > distortion.MaxOrder:
		return fmt.Errorf("order %d is outside 1 to %d", s.Order, distortion.MaxOrder)
	case !(s.Spread >= 0 && s.Spread <= 1) || s.Alpha != 0 && !(s.Alpha >= 1e-3 && s.Alpha <= 1):
		return errors.New("spread must be from 0 to 1, and alpha from 0.001 to 1")
	case s.Passes < -1 || s.Passes > maxPasses || s.Context < -1 || s.Context > maxContext || s.Cepstra < -1:
		return fmt.Errorf("passes must be from 0 to %d, context from 0 to %d, and cepstra not negative", maxPasses, maxContext)
	case s.Segment != 0 && (s.Segment < minSegment || s.FullSum && s.Segment < minFullSumSeg):
		return fmt.Errorf("a segment needs at least %d frames, and %d with the full sum", minSegment, minFullSumSeg)
	}
	return nil
}

func (s Settings) recipe(bands int) recipe {
	const shortlist = 1e-3
	r := recipe{passes: paperPasses, skip: 1, window: 400, weighing: distortion.Weighing{Shortlist: shortlist}}
	switch s.Name {
	case "vts0", "vts1":
		r.domain.Diagonal = true
		// At order 0 noisy frames have the variance of speech, under which Newton's step for the noise is poor.
		r.rules = distortion.Rules{NoiseMean: distortion.Posterior, Channel: distortion.Newton}
		r.estimator = distortion.Offset
		if s.Name == "vts1" {
			r.expansion.Order = 1
			r.estimator = distortion.Conditional
			r.rules.NoiseMean = distortion.Newton
			r.rules.NoiseCovariance = true
		}
	case "vts", "mmd":
		r.expansion = distortion.Expansion{Order: cmp.Or(s.Order, 2), MeanOnly: !s.AllMoments}
		r.domain.Cepstra = min(paperCepstra, bands)
		r.weighing.Context = 3
		r.rules = distortion.Rules{NoiseMean: distortion.Posterior, Channel: distortion.Posterior, NoiseCovariance: true, Shrink: 1}
		if s.Name == "mmd" {
			r.segment = cmp.Or(s.Segment, paperSegment)
		}
	case "gvts":
		r.expansion = distortion.Expansion{Order: 1, Alpha: cmp.Or(s.Alpha, paperAlpha)}
		r.domain = distortion.Domain{Cepstra: min(paperCepstra, bands), Diagonal: true}
		r.passes = 3
	default:
		r.expansion = distortion.Expansion{Order: 2, MeanOnly: true}
		r.rules = distortion.Rules{NoiseMean: distortion.Newton, Channel: distortion.Newton, NoiseCovariance: true, Shrink: 0.5}
		r.weighing = distortion.Weighing{Scale: 0.4, Chain: true, Shortlist: 0.01}
		r.estimator = distortion.Bounded
		r.guard = true
		r.refine = !s.Fast
		r.skip = 2
		if s.Fast {
			r.passes = 2
			r.skip = 4
			r.window = 600
			r.weighing.Shortlist = 0.02
		}
	}
	r.expansion.Spread = s.Spread
	r.rules.Shortlist = r.weighing.Shortlist
	r.domain.Cepstra = max(cmp.Or(s.Cepstra, r.domain.Cepstra), 0)
	r.weighing.Context = max(cmp.Or(s.Context, r.weighing.Context), 0)
	r.passes = max(cmp.Or(s.Passes, r.passes), 0)
	return r
}
