// Package mix degrades speech: it adds recorded or synthetic noise and passes it through channels.
package mix

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// meter measures power in pieces.
type meter struct {
	sum, squares float64
	count        int
}

func (m *meter) add(x []float32) {
	sum, squares := m.sum, m.squares
	for _, v := range x {
		sum += float64(v)
		squares += float64(v) * float64(v)
	}
	*m = meter{sum, squares, m.count + len(x)}
}

func (m *meter) power() float64 {
	n := float64(max(m.count, 1))
	return max(m.squares/n-m.sum*m.sum/(n*n), 0)
}

// Power returns the mean square of x about its mean.
func Power(x []float32) float64 {
	var m meter
	m.add(x)
	return m.power()
}

// White returns Gaussian noise of unit power.
func White(rng *rand.Rand, n int) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(rng.NormFloat64())
	}
	return x
}

// Excerpt returns n samples from a random place in a recording, which repeats as needed.
func Excerpt(rng *rand.Rand, recording []float32, n int) []float32 {
	x := make([]float32, 0, n)
	for start := rng.IntN(len(recording)); len(x) < n; start = 0 {
		x = append(x, recording[start:min(len(recording), start+n-len(x))]...)
	}
	return x
}

// Add adds noise to x so that its power lies snr dB below power.
func Add(x, noise []float32, power, snr float64) {
	if noisePower := Power(noise); noisePower > 0 {
		vec.AddScaled(x, x, float32(math.Sqrt(power/noisePower)*math.Pow(10, -snr/20)), noise)
	}
}

// SoundsClean reports whether a recording of speech has a floor low enough to be a target: a
// network would learn to leave in whatever that holds.
func SoundsClean(x []float32, rate int) bool {
	const (
		piecesPerSecond = 30
		leastRange      = 4000 // 36 dB, from the quietest tenth of the pieces to the loudest twentieth
	)
	var powers []float64
	for part := range slices.Chunk(x, rate/piecesPerSecond) {
		powers = append(powers, Power(part))
	}
	slices.Sort(powers)
	return len(x) >= rate/2 && powers[len(powers)*19/20] > leastRange*powers[len(powers)/10]
}
