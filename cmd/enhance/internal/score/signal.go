package score

import (
	"fmt"
	"math"
)

// maxSDR stands for a perfect match.
const maxSDR = 60

// SISDR returns the scale-invariant ratio of signal to distortion in dB, within ±60.
func SISDR(reference, estimate []float32) (float64, error) {
	if len(reference) != len(estimate) || len(reference) == 0 {
		return 0, fmt.Errorf("%d samples cannot be compared with the reference's %d", len(estimate), len(reference))
	}
	meanX := mean(reference)
	meanY := mean(estimate)
	var xx, xy, yy float64
	for i, v := range reference {
		x, y := float64(v)-meanX, float64(estimate[i])-meanY
		xx += x * x
		xy += x * y
		yy += y * y
	}
	const tiny = 1e-30
	signal := xy * xy / (xx + tiny)
	distortion := max(yy-signal, 0)
	return min(max(10*math.Log10((signal+tiny)/(distortion+tiny)), -maxSDR), maxSDR), nil
}

func mean(x []float32) float64 {
	sum := 0.0
	for _, v := range x {
		sum += float64(v)
	}
	return sum / float64(len(x))
}

// FeatureError returns the root mean square of the difference between two matrices.
func FeatureError(reference, estimate []float32) (float64, error) {
	if len(reference) != len(estimate) || len(reference) == 0 {
		return 0, fmt.Errorf("%d feature values cannot be compared with the reference's %d", len(estimate), len(reference))
	}
	squares := 0.0
	for i, v := range reference {
		difference := float64(v) - float64(estimate[i])
		squares += difference * difference
	}
	return math.Sqrt(squares / float64(len(reference))), nil
}
