package stft

import (
	"math/rand/v2"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func TestTakingAwayAShareOfEverySpectrum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	x := make([]float32, 5003)
	for i := range x {
		x[i] = float32(rng.NormFloat64())
	}
	for share, tolerance := range map[float32]float64{0: 0, 0.25: 1e-5} {
		b := New(44, 3, 2)
		var got []float32
		for start := 0; start < len(x); start += 700 {
			b.Write(x[start:min(start+700, len(x))], start+700 >= len(x))
			for first := 0; first < b.Frames(); first += vec.Lanes {
				n := min(vec.Lanes, b.Frames()-first)
				b.Forward(first, n)
				vec.Affine(b.Re, b.Re, share, 0)
				vec.Affine(b.Im, b.Im, share, 0)
				b.Subtract(first, n)
			}
			got = b.Finish(got, b.Frames())
		}
		want := make([]float32, len(x))
		vec.Affine(want, x, 1-share, 0)
		kit.Close(t, "samples", got, want, tolerance)
	}
}
