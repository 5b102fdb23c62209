package bins

import (
	"math"

	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// leastGain is just above that of a logit at its lower limit, whatever the rounding.
var leastGain = float32(1.001 * math.Exp(-maxLogit))

// Backward adds the gradient of the trunk's parameters, for that of the last estimate, which it overwrites.
func (e *Estimator) Backward(gradient []float32, dClean spectra.Frames) {
	e.run.Backward(gradient, func(t, band int, tokens []float32) {
		outputs := e.outputsOf(t)
		if band == 0 {
			e.setOutputGradients(outputs, t, dClean.Frame(t))
		}
		toTokens(tokens, outputs.Data, e.trunk.leaving[band])
	})
}

func (e *Estimator) setOutputGradients(outputs frames.Matrix, t int, d spectra.Frame) {
	gains, slopes := outputs.Row(0), e.scratch[:]
	d.Inner(slopes, e.clean.Frame(t))
	// Under the limit a lower logit changes nothing. A gradient there would drive the hidden values up
	// without end, and with them the taps' weights.
	vec.Gate(slopes, slopes, gains, leastGain)
	d.Scale(d, gains)
	vec.Affine(gains, gains, -1, 1)
	vec.Mul(gains, gains, slopes)
	if e.trunk.phaseBins == 0 {
		return
	}
	for i := range taps {
		d.TimesConjugate(e.weights(outputs, i), e.tapped(t, i))
	}
}
