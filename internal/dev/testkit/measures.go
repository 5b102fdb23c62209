package testkit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// SISDR returns the scale-invariant ratio of signal to distortion in dB, by way of the correlation.
func SISDR(reference, estimate []float32) float64 {
	r := stat.Correlation(vec.Convert[float64](reference), vec.Convert[float64](estimate), nil)
	return 10 * math.Log10(r*r/max(1-r*r, 1e-12))
}

// FeatureError returns the root mean square of the difference between two matrices.
func FeatureError(reference, estimate []float32) float64 {
	return floats.Distance(vec.Convert[float64](reference), vec.Convert[float64](estimate), 2) / math.Sqrt(float64(len(reference)))
}

// BandPass returns x through a steep filter without delay, 90 dB down from 200 Hz beyond its edges.
func BandPass(x []float32, rate int, lowHz, highHz float64) []float32 {
	reach := rate / 80
	taps := make([]float64, 2*reach+1)
	for i := range taps {
		t := float64(i-reach) / float64(rate)
		taps[i] = 2 * (highHz - lowHz) / float64(rate)
		if i != reach {
			taps[i] = (math.Sin(2*math.Pi*highHz*t) - math.Sin(2*math.Pi*lowHz*t)) / (math.Pi * t * float64(rate))
		}
	}
	kernel := vec.Convert[float32](window.BlackmanHarris(taps))
	padded := slices.Concat(make([]float32, reach), x, make([]float32, reach))
	y := make([]float32, len(x))
	for i := range y {
		y[i] = vec.Dot(kernel, padded[i:])
	}
	return y
}

// In16Bits returns x as a file of 16 bits would hold it.
func In16Bits(x []float32) []float32 {
	y := make([]float32, len(x))
	for i, v := range x {
		y[i] = float32(math.Round(float64(v)*32768) / 32768)
	}
	return y
}
