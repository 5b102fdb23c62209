package score

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/vts-speech/enhance/internal/vec"
)

// maxSDR stands for a perfect match.
const maxSDR = 60

// SISDR returns the scale-invariant ratio of signal to distortion in dB, within ±60.
func SISDR(reference, estimate []float32) (float64, error) {
	if len(reference) != len(estimate) || len(reference) == 0 {
		return 0, fmt.Errorf("%d samples cannot be compared with the reference's %d", len(estimate), len(reference))
	}
	x, y := vec.Convert[float64](reference), vec.Convert[float64](estimate)
	floats.AddConst(-stat.Mean(x, nil), x)
	floats.AddConst(-stat.Mean(y, nil), y)
	floats.Scale(floats.Dot(x, y)/(floats.Dot(x, x)+1e-30), x)
	floats.Sub(y, x)
	return min(max(10*math.Log10((floats.Dot(x, x)+1e-30)/(floats.Dot(y, y)+1e-30)), -maxSDR), maxSDR), nil
}

// FeatureError returns the root mean square of the difference between two matrices.
func FeatureError(reference, estimate []float32) (float64, error) {
	if len(reference) != len(estimate) || len(reference) == 0 {
		return 0, fmt.Errorf("%d feature values cannot be compared with the reference's %d", len(estimate), len(reference))
	}
	return floats.Distance(vec.Convert[float64](reference), vec.Convert[float64](estimate), 2) / math.Sqrt(float64(len(reference))), nil
}
