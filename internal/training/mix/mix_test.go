package mix

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func TestConvolveMatchesTheSum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, sizes := range [][2]int{{5, 1}, {3, 700}, {5000, 3}, {4000, 900}} {
		x, response := White(rng, sizes[0]), White(rng, sizes[1])
		peak := len(response) * 2 / 3
		response[peak] = 9
		want := make([]float64, len(x))
		for i := range want {
			for k, weight := range response {
				if j := i + peak - k; j >= 0 && j < len(x) {
					want[i] += float64(weight * x[j])
				}
			}
		}
		kit.Check(t, Convolve(t.Context(), x, response))
		kit.Close(t, "convolution", x, want, 1e-4)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if Convolve(cancelled, make([]float32, 9), []float32{1}) == nil {
		t.Error("a cancelled convolution goes on")
	}
}

func TestTurnsHaveEqualPowerAtTheSNR(t *testing.T) {
	speech := kit.Audio(t, "clean.wav")
	x := slices.Clone(speech)
	kit.Check(t, AddTurns(t.Context(), rand.NewPCG(1, 1), x, [][]float32{nil, {0.01, -0.02, 0.01}}, 10))
	vec.Sub(x, x, speech)
	kit.Close(t, "shares", []float64{Power(x[:len(x)/2]) / Power(speech), Power(x[len(x)/2:]) / Power(speech)}, []float64{0.1, 0.1}, 1e-4)
}

func BenchmarkScene(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	room := White(rng, 16000)
	m := Material{Rate: 16000, Speech: [][]float32{White(rng, 200000)}, Noises: [][]float32{White(rng, 80000)}, Rooms: [][]float32{room}}
	maker, samples := kit.Must(NewSceneMaker(m)), 0
	for b.Loop() {
		samples += len(maker.Scene(rng).Voice)
	}
	b.ReportMetric(1000*b.Elapsed().Seconds()/(float64(samples)/16000), "ms/s")
}

func TestQuickConvolutionMatchesTheExactOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, length := range []int{1, 128, 700, 1000} {
		x, response := White(rng, 5003), White(rng, length)
		response[0] = 9 // where Convolve aligns
		want := slices.Clone(x)
		kit.Check(t, Convolve(t.Context(), want, response))
		newConvolver(1000).apply(x, response)
		kit.Close(t, "samples", x, want, 1e-3)
	}
}
