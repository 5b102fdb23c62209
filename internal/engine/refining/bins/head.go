package bins

import (
	"math"
	"slices"
	"sync"

	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A head works in so many mel bands. Trained networks depend on them.
const headBands = 32

var melBands = sync.OnceValue(func() *spectra.Bands {
	const corner = 700 // Hz
	centres := make([]float64, headBands)
	top := math.Log1p(spectra.Rate / 2.0 / corner)
	for b := range centres {
		centres[b] = corner * math.Expm1(top*(float64(b)+0.5)/headBands)
	}
	return spectra.NewBands(centres)
})

// A head sees the powers of two parts, the trunk's estimate and the rest, each as a level and as a contrast.
const (
	headParts  = 2
	headLevels = headParts * headBands
)

// Trained networks depend on these numbers.
const (
	// restShare of the rest's power, 25 dB down, counts toward the trunk's own gain. Below that, its depth means little.
	restShare = 0.003
	// leastLogGain, in amplitude, is 100 dB down.
	leastLogGain = -12
)

var headGroups = []layers.Group{{Tokens: 1, In: 2 * headLevels, Out: headBands}}

// HeadShape returns that of a head's network.
func HeadShape(width int, causal bool, inner []layers.Layer) layers.Shape {
	return layers.Shape{Groups: headGroups, Width: width, Layers: inner, Causal: causal}
}

func headFits(s layers.Shape, causal bool) bool {
	return s.Valid() && slices.Equal(s.Groups, headGroups) && (s.Causal || !causal)
}

// Head is for GMMs, which know nothing finer than bands. It gives each band of what was heard a gain: the
// trunk's own, corrected in the logarithm. Where noise hides the speech, the noise is thus given its shape.
// It takes one sequence after another, and is for one goroutine.
type Head struct {
	run        *layers.Run
	normalizer normalizer

	made, rest        spectra.Frames
	levels, contrasts frames.Matrix
	gains             frames.Matrix            // logarithms of amplitudes
	bins              [headParts]frames.Matrix // for a block of frames
	scratch           [headLevels]float32
}

// NewHead returns a Head at the start of a sequence.
func NewHead(net *layers.Net, use layers.Use) *Head {
	h := &Head{run: net.NewRun(use)}
	h.normalizer.live = net.Shape().Causal
	h.rest.Zero(1)
	return h
}

// Reset starts a new sequence.
func (h *Head) Reset() {
	h.run.Reset()
	h.normalizer.reset()
}

// Make takes what an [Estimator] gives, and returns as many frames, valid until the next call.
func (h *Head) Make(heard, speech spectra.Frames) spectra.Frames {
	n := heard.Len()
	h.made.Reuse(n)
	h.levels.Resize(n, headLevels)
	h.contrasts.Resize(n, headLevels)
	h.gains.Resize(n, headBands)
	h.gatherPowers(heard, speech)
	h.normalizer.normalize(h.levels, h.contrasts)
	h.run.Forward(n, h.setInputs, h.setGains)
	h.inBlocks(func(from, to int) {
		bins := h.bins[0]
		melBands().Spread(bins, h.gains.Span(from, to), 0)
		vec.Exp(bins.Data, bins.Data)
		for t := from; t < to; t++ {
			h.made.Frame(t).Scale(heard.Frame(t), bins.Row(t-from))
		}
	})
	return h.made
}

func (h *Head) setInputs(t, _ int, inputs []float32) {
	vec.Affine(inputs[:headLevels], h.levels.Row(t), levelScale, levelOffset)
	vec.Affine(inputs[headLevels:], h.contrasts.Row(t), contrastScale, 0)
}

// inBlocks goes through the frames, so many at a time that their bins stay in the cache.
func (h *Head) inBlocks(do func(from, to int)) {
	for from := 0; from < h.made.Len(); from += vec.Lanes {
		to := min(from+vec.Lanes, h.made.Len())
		for part := range h.bins {
			h.bins[part].Resize(to-from, spectra.Bins)
		}
		do(from, to)
	}
}

// gatherPowers sets the levels to the bands' powers of the speech, and of the rest.
func (h *Head) gatherPowers(heard, speech spectra.Frames) {
	h.inBlocks(func(from, to int) {
		for t := from; t < to; t++ {
			vec.Sub(h.rest.Data, heard.Row(t), speech.Row(t))
			speech.Frame(t).Powers(h.bins[0].Row(t - from))
			h.rest.Frame(0).Powers(h.bins[1].Row(t - from))
		}
		for part, bins := range h.bins {
			melBands().Gather(h.levels.Span(from, to), part*headBands, bins)
		}
	})
}

func (h *Head) setGains(t, _ int, corrections []float32) {
	gains := h.gains.Row(t)
	vec.Exp(h.scratch[:], h.levels.Row(t))
	speech, rest := h.scratch[:headBands], h.scratch[headBands:]
	vec.AddScaled(gains, speech, restShare, rest)
	vec.Add(speech, speech, rest)
	vec.Div(gains, gains, speech)
	vec.Log(gains, gains)
	const toAmplitude = 0.5 // of a log power
	vec.AddScaled(gains, corrections, toAmplitude, gains)
	vec.Clamp(gains, gains, leastLogGain, 0) // no band is louder than it came
}

// Backward adds the gradient of the network's parameters, for that of the last frames that it has made.
func (h *Head) Backward(gradient []float32, dMade spectra.Frames) {
	dGains := h.levels // which are spent
	h.inBlocks(func(from, to int) {
		for t := from; t < to; t++ {
			h.made.Frame(t).Inner(h.bins[0].Row(t-from), dMade.Frame(t))
		}
		melBands().Gather(dGains.Span(from, to), 0, h.bins[0])
	})
	h.run.Backward(gradient, func(t, _ int, dCorrections []float32) {
		for b, gain := range h.gains.Row(t) {
			slope := dGains.Row(t)[b]
			stuck := gain >= 0 && slope < 0 || gain <= leastLogGain && slope > 0
			if !stuck { // a gain at a limit may still learn to come back
				dCorrections[b] = slope
			}
		}
	})
}
