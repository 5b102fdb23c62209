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

// Head makes what a kind of recognizer wants of a trunk's estimate, for one sequence after another. It is for one goroutine.
type Head interface {
	// Reset starts a new sequence.
	Reset()
	// Make takes what an [Estimator] gives, and returns as many frames, valid until the next call.
	Make(heard, speech spectra.Frames) spectra.Frames
	// Backward adds the gradient of the network's parameters, for that of the last frames that it has made.
	Backward(gradient []float32, dMade spectra.Frames)
}

// HeadKind is what a head's network gives, and what is done with that.
type HeadKind struct {
	outputs int
	// New returns a Head at the start of a sequence.
	New func(net *layers.Net, use layers.Use) Head
}

// Shape returns that of a network for such a head.
func (k HeadKind) Shape(width int, causal bool, inner []layers.Layer) layers.Shape {
	return layers.Shape{Groups: k.groups(), Width: width, Layers: inner, Causal: causal}
}

func (k HeadKind) groups() []layers.Group {
	return []layers.Group{{Tokens: 1, In: 2 * headLevels, Out: k.outputs}}
}

func (k HeadKind) fits(s layers.Shape, causal bool) bool {
	return s.Valid() && slices.Equal(s.Groups, k.groups()) && (s.Causal || !causal)
}

// head is what the kinds share: the way from spectra through the network.
type head struct {
	run        *layers.Run
	normalizer normalizer

	heard, speech, made spectra.Frames
	levels, contrasts   frames.Matrix
	bins                [headParts]frames.Matrix // for a block of frames
	rest                spectra.Frames
}

func newHead(net *layers.Net, use layers.Use) head {
	h := head{run: net.NewRun(use)}
	h.normalizer.live = net.Shape().Causal
	h.rest.Zero(1)
	return h
}

func (h *head) Reset() {
	h.run.Reset()
	h.normalizer.reset()
}

// forward hands take the network's outputs for each frame.
func (h *head) forward(heard, speech spectra.Frames, take layers.Ends) {
	n := heard.Len()
	h.heard, h.speech = heard, speech
	h.made.Reuse(n)
	h.levels.Resize(n, headLevels)
	h.contrasts.Resize(n, headLevels)
	h.gather(h.levels, func(dst []float32, _ int, part spectra.Frame) { part.Powers(dst) })
	h.normalizer.normalize(h.levels, h.contrasts)
	h.run.Forward(n, h.setInputs, take)
}

func (h *head) setInputs(t, _ int, inputs []float32) {
	vec.Affine(inputs[:headLevels], h.levels.Row(t), levelScale, levelOffset)
	vec.Affine(inputs[headLevels:], h.contrasts.Row(t), contrastScale, 0)
}

// inBlocks goes through the frames, so many at a time that their bins stay in the cache.
func (h *head) inBlocks(do func(from, to int)) {
	for from := 0; from < h.heard.Len(); from += vec.Lanes {
		to := min(from+vec.Lanes, h.heard.Len())
		for part := range h.bins {
			h.bins[part].Resize(to-from, spectra.Bins)
		}
		do(from, to)
	}
}

// gather sets dst to the bands' sums of what measure makes of the speech, and of the rest.
func (h *head) gather(dst frames.Matrix, measure func(dst []float32, t int, part spectra.Frame)) {
	h.inBlocks(func(from, to int) {
		for t := from; t < to; t++ {
			vec.Sub(h.rest.Data, h.heard.Row(t), h.speech.Row(t))
			measure(h.bins[0].Row(t-from), t, h.speech.Frame(t))
			measure(h.bins[1].Row(t-from), t, h.rest.Frame(0))
		}
		for part, bins := range h.bins {
			melBands().Gather(dst.Span(from, to), part*headBands, bins)
		}
	})
}
