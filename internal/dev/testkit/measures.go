package testkit

import (
	"math"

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
