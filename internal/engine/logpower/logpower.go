// Package logpower holds the unit in which all stages work, the natural logarithm of a band's power,
// and what several of them ask of such frames.
package logpower

import (
	"math"
	"sort"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// Decibel is one dB in log power.
	Decibel = math.Ln10 / 10
	// Tiny is a power that keeps a logarithm finite.
	Tiny = 1e-30
	// MaxGain bounds the estimates of a Taylor series that diverges.
	MaxGain = 60 * Decibel
)

// Of returns the log band powers in rows of an analysis.
func Of(a frontend.Analysis, rows frames.Rows) frames.Matrix {
	var powers frames.Matrix
	Set(&powers, a, rows)
	return powers
}

// Set is like [Of], into a matrix that is kept.
func Set(dst *frames.Matrix, a frontend.Analysis, rows frames.Rows) {
	dst.Resize(rows.Len(), a.Bands)
	for t := range rows.Len() {
		copy(dst.Row(t), rows.LogBands(t))
	}
	if a.Magnitude {
		vec.Affine(dst.Data, dst.Data, 2, 0)
	}
}

// White returns the log band powers of white noise of unit frame energy.
func White(a frontend.Analysis) []float32 {
	return Of(a, frames.RowsOf(append(a.WhiteResponse(), 0), a.Bands)).Data
}

// Weights returns what sums band powers to the power of the samples. It undoes each band's response to
// white noise, and weighs it by its width.
func Weights(a frontend.Analysis) []float32 {
	const melCorner = 700 // Hz; bands that are evenly spaced in mel have widths that go as this plus their centre
	var weights []float32
	for _, hz := range a.Centres() {
		weights = append(weights, float32(melCorner+hz))
	}
	white := White(a)
	total := vec.Sum(weights)
	for b := range weights {
		weights[b] *= float32(math.Exp(-float64(white[b]))) / total
	}
	return weights
}

// Ramp goes from 0 to 1 as x goes from zero to one.
func Ramp(x, zero, one float64) float64 { return min(max((x-zero)/(one-zero), 0), 1) }

// ToAmplitudes turns log power gains into factors of the amplitude.
func ToAmplitudes(gains []float32) {
	vec.Affine(gains, gains, 0.5, 0)
	vec.Exp(gains, gains)
}

// FromAmplitudes undoes [ToAmplitudes].
func FromAmplitudes(gains []float32) {
	vec.Log(gains, gains)
	vec.Affine(gains, gains, 2, 0)
}

// MixInInput turns factors of the amplitude into those of a mixture of their output and a share of the input.
func MixInInput(amplitudes []float32, share float64) {
	vec.Affine(amplitudes, amplitudes, float32(1-share), float32(share))
}

// Add sets log powers to those of their sum with others, which it overwrites.
func Add(powers, others []float32) {
	vec.Exp(powers, powers)
	vec.Exp(others, others)
	vec.Add(powers, powers, others)
	vec.Log(powers, powers)
}

// Within returns the span of the bands, with these centres, that lie in a recording's band. For the
// zero Band that is all of them, and it is never empty.
func Within(centres []float64, b band.Band) (from, to int) {
	if b == (band.Band{}) {
		return 0, len(centres)
	}
	from = min(sort.SearchFloat64s(centres, b.Low), len(centres)-1)
	return from, max(sort.SearchFloat64s(centres, b.High), from+1)
}

// Fade returns the share of what comes, in frame t of so many in which it takes over: an S curve.
func Fade(t, frames int) float32 {
	progress := float32(t+1) / float32(frames+1)
	return progress * (progress * (3 - 2*progress))
}
