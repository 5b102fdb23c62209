package fitting

import (
	"math"
	"testing"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/gmm"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func TestGenLogMixtureKeepsItsMoments(t *testing.T) {
	const alpha = 0.2
	diagonal := &gmm.Mixture{Dim: 2, Weights: []float32{1}, Means: []float32{10, 40}, Covariances: []float32{4, 90}}
	m := inLogBands(diagonal, featureBasis(2, 0), alpha)
	drawn := draw(m, 100000)
	for i, v := range drawn.Data {
		drawn.Data[i] = float32(math.Expm1(alpha*float64(v)) / alpha)
	}
	got := distortion.NoiseOf(drawn.Data, 2, nil)
	kit.Close(t, "means", got.Mean, diagonal.Means, 0.1)
	kit.Close(t, "covariances", got.Covariance, []float32{4, 0, 90}, 1.5)
}
