// Package mix degrades speech: it adds recorded or synthetic noise and passes it through channels.
package mix

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/vts-speech/enhance/internal/vec"
)

// Power returns the mean square of x about its mean.
func Power(x []float32) float64 {
	var sum, square float64
	for _, v := range x {
		sum, square = sum+float64(v), square+float64(v)*float64(v)
	}
	n := float64(max(len(x), 1))
	return max(square/n-sum*sum/(n*n), 0)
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

// Turns returns n samples of unit power in which the recordings take equal turns. A nil one is white noise.
func Turns(rng *rand.Rand, recordings [][]float32, n int) ([]float32, error) {
	var noise []float32
	for i, recording := range recordings {
		length := (i+1)*n/len(recordings) - len(noise)
		part := White(rng, length)
		if recording != nil {
			part = Excerpt(rng, recording, length)
		}
		power := Power(part)
		if power == 0 && length > 1 {
			return nil, errors.New("the noise is digital silence, so no SNR can be reached")
		}
		vec.Affine(part, part, float32(1/math.Sqrt(max(power, 1e-12))), 0)
		noise = append(noise, part...)
	}
	return noise, nil
}

// Add adds noise to x so that its power lies snr dB below power.
func Add(x, noise []float32, power, snr float64) {
	if noisePower := Power(noise); noisePower > 0 {
		vec.AddScaled(x, x, float32(math.Sqrt(power/noisePower)*math.Pow(10, -snr/20)), noise)
	}
}

// Convolve returns x through an impulse response, aligned at the response's peak.
func Convolve(x, response []float32) []float32 {
	reversed, peak := slices.Clone(response), 0
	slices.Reverse(reversed)
	for i, v := range response {
		if v*v > response[peak]*response[peak] {
			peak = i
		}
	}
	padded := slices.Concat(make([]float32, len(response)-1-peak), x, make([]float32, peak))
	y := make([]float32, len(x))
	for i := range y {
		y[i] = vec.Dot(reversed, padded[i:])
	}
	return y
}

// Channels lists the names that [Channel] knows.
var Channels = []string{"telephone", "distant"}

// Channel filters x in place: "telephone" keeps 300 to 3,400 Hz, and "distant" is a cheap microphone,
// band-limited, resonant and quieter.
func Channel(x []float32, name string, rate int) {
	top := min(3400, 0.45*float64(rate)) / float64(rate)
	bottom := min(300/float64(rate), top/2)
	filter(x, highPass, bottom, math.Sqrt2/2)
	filter(x, lowPass, top, math.Sqrt2/2)
	if name == "distant" {
		resonance := slices.Clone(x)
		filter(resonance, bandPass, top/2, 1.5)
		vec.AddScaled(x, x, 2, resonance)
		vec.Affine(x, x, 0.3, 0)
	} else {
		filter(x, highPass, bottom, math.Sqrt2/2)
		filter(x, lowPass, top, math.Sqrt2/2)
	}
}

type response int

const (
	lowPass response = iota
	highPass
	bandPass
)

// filter applies a second-order section, at a frequency in cycles a sample, in place.
func filter(x []float32, kind response, frequency, q float64) {
	sin, cos := math.Sincos(2 * math.Pi * frequency)
	alpha := sin / (2 * q)
	b := [...][3]float64{{(1 - cos) / 2, 1 - cos, (1 - cos) / 2}, {(1 + cos) / 2, -1 - cos, (1 + cos) / 2}, {alpha, 0, -alpha}}[kind]
	var s1, s2 float64
	for i, v := range x {
		in := (float64(v) + 1e-25) / (1 + alpha) // the constant keeps silence from going subnormal
		y := b[0]*in + s1
		s1, s2 = b[1]*in+2*cos/(1+alpha)*y+s2, b[2]*in-(1-alpha)/(1+alpha)*y
		x[i] = float32(y)
	}
}
