package bins

import (
	"math"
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

// A head sees the powers of the trunk's estimate and of the rest, each as a level and as a contrast. It gives a gain for both.
const (
	headParts               = 2
	headInputs, headOutputs = 2 * headParts * headBands, headParts * headBands
	// mostSpeech is the highest gain of the estimate, which tends to be too low where it is in doubt.
	mostSpeech = 2
)

// HeadShape returns that of a head: a small network that makes what a recognizer wants of the trunk's
// estimate. In each band it scales that estimate, and puts some of the rest back.
func HeadShape(width int, causal bool, inner []layers.Layer) layers.Shape {
	return layers.Shape{Groups: headGroups(), Width: width, Layers: inner, Causal: causal}
}

func headGroups() []layers.Group {
	return []layers.Group{{Tokens: 1, In: headInputs, Out: headOutputs}}
}

// Mixer runs a head over one sequence after another. It is for one goroutine.
type Mixer struct {
	run        *layers.Run
	normalizer normalizer

	heard, speech, made spectra.Frames
	levels, contrasts   frames.Matrix
	gains               frames.Matrix // from 0 to 1
	bins                [headParts]frames.Matrix
	rest                spectra.Frames
	scratch             [headOutputs]float32
}

// NewMixer returns a Mixer at the start of a sequence.
func NewMixer(head *layers.Net, use layers.Use) *Mixer {
	m := &Mixer{run: head.NewRun(use)}
	m.normalizer.live = head.Shape().Causal
	m.rest.Zero(1)
	return m
}

// Reset starts a new sequence.
func (m *Mixer) Reset() {
	m.run.Reset()
	m.normalizer.reset()
}

// Mix takes what an [Estimator] gives, and returns as many frames, valid until the next call.
func (m *Mixer) Mix(heard, speech spectra.Frames) spectra.Frames {
	n := heard.Len()
	m.heard, m.speech = heard, speech
	m.levels.Resize(n, headOutputs)
	m.contrasts.Resize(n, headOutputs)
	m.gains.Resize(n, headOutputs)
	m.gather(m.levels, func(dst []float32, _ int, part spectra.Frame) { part.Powers(dst) })
	m.normalizer.normalize(m.levels, m.contrasts)
	m.run.Forward(n, m.setInputs, m.takeOutputs)
	m.made.Reuse(n)
	m.inBlocks(func(from, to int) {
		for part, bins := range m.bins {
			melBands().Spread(bins, m.gains.Span(from, to), part*headBands)
		}
		for t := from; t < to; t++ {
			ofSpeech, ofRest := m.bins[0].Row(t-from), m.bins[1].Row(t-from)
			vec.Blend(ofSpeech, mostSpeech, ofRest, -1) // the rest is what was heard, less the speech
			m.made.Frame(t).Scale(heard.Frame(t), ofRest)
			m.made.Frame(t).AddScaled(speech.Frame(t), ofSpeech)
		}
	})
	return m.made
}

// inBlocks goes through the frames, so many at a time that their bins stay in the cache.
func (m *Mixer) inBlocks(do func(from, to int)) {
	for from := 0; from < m.heard.Len(); from += vec.Lanes {
		to := min(from+vec.Lanes, m.heard.Len())
		for part := range m.bins {
			m.bins[part].Resize(to-from, spectra.Bins)
		}
		do(from, to)
	}
}

// gather sets dst to the bands' sums of what measure makes of the speech, and of the rest.
func (m *Mixer) gather(dst frames.Matrix, measure func(dst []float32, t int, part spectra.Frame)) {
	m.inBlocks(func(from, to int) {
		for t := from; t < to; t++ {
			vec.Sub(m.rest.Data, m.heard.Row(t), m.speech.Row(t))
			measure(m.bins[0].Row(t-from), t, m.speech.Frame(t))
			measure(m.bins[1].Row(t-from), t, m.rest.Frame(0))
		}
		for part, bins := range m.bins {
			melBands().Gather(dst.Span(from, to), part*headBands, bins)
		}
	})
}

func (m *Mixer) setInputs(t, _ int, inputs []float32) {
	vec.Affine(inputs[:headOutputs], m.levels.Row(t), levelScale, levelOffset)
	vec.Affine(inputs[headOutputs:], m.contrasts.Row(t), contrastScale, 0)
}

func (m *Mixer) takeOutputs(t, _ int, logits []float32) {
	sigmoid(logits, m.scratch[:])
	copy(m.gains.Row(t), logits)
}

// Backward adds the gradient of the head's parameters, for that of the last mixture.
func (m *Mixer) Backward(gradient []float32, dMade spectra.Frames) {
	dGains := m.levels
	m.gather(dGains, func(dst []float32, t int, part spectra.Frame) { part.Inner(dst, dMade.Frame(t)) })
	m.run.Backward(gradient, func(t, _ int, dLogits []float32) {
		gains := m.gains.Row(t)
		vec.Affine(dLogits, gains, -1, 1)
		vec.Mul(dLogits, dLogits, gains)
		vec.Mul(dLogits, dLogits, dGains.Row(t))
		vec.Affine(dLogits[:headBands], dLogits, mostSpeech, 0)
	})
}
