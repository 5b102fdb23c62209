package bins

import (
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Mixing is for neural recognizers. In each band it scales the trunk's estimate, and puts some of the rest back.
var Mixing = HeadKind{headLevels, func(net *layers.Net, use layers.Use) Head { return &mixer{head: newHead(net, use)} }}

// mostSpeech is the highest gain of the estimate, which tends to be too low where it is in doubt.
const mostSpeech = 2

type mixer struct {
	head
	gains   frames.Matrix // from 0 to 1, for both parts
	scratch [headLevels]float32
}

func (m *mixer) Make(heard, speech spectra.Frames) spectra.Frames {
	m.gains.Resize(heard.Len(), headLevels)
	m.forward(heard, speech, func(t, _ int, logits []float32) {
		sigmoid(logits, m.scratch[:])
		copy(m.gains.Row(t), logits)
	})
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

func (m *mixer) Backward(gradient []float32, dMade spectra.Frames) {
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
