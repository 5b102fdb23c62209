package mix

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// piece is how many samples of a long recording are worked on at a time.
const piece = 1 << 14

// Channels lists the names that [Channel] knows.
var Channels = []string{"telephone", "distant"}

// Channel filters x in place: "telephone" keeps 300 to 3,400 Hz, and "distant" is a cheap microphone,
// band-limited, resonant and quieter.
func Channel(x []float32, name string, rate int) {
	const (
		flatQ                     = math.Sqrt2 / 2
		resonanceQ, resonanceGain = 1.5, 2
		distantGain               = 0.3
	)
	top := min(3400, 0.45*float64(rate)) / float64(rate)
	bottom := min(300/float64(rate), top/2)
	filter(x, highPass, bottom, flatQ)
	filter(x, lowPass, top, flatQ)
	if name != "distant" {
		filter(x, highPass, bottom, flatQ)
		filter(x, lowPass, top, flatQ)
		return
	}
	resonator := newSection(bandPass, top/2, resonanceQ)
	var resonance []float32
	for part := range slices.Chunk(x, piece) {
		resonance = append(resonance[:0], part...)
		resonator.apply(resonance)
		vec.AddScaled(part, part, resonanceGain, resonance)
	}
	vec.Affine(x, x, distantGain, 0)
}

type response int

const (
	lowPass response = iota
	highPass
	bandPass
	notch
)

// section is a second-order filter, with its state.
type section struct {
	zeros      [3]float64
	alpha, cos float64
	s1, s2     float64
}

// newSection takes a frequency in cycles a sample.
func newSection(kind response, frequency, q float64) *section {
	sin, cos := math.Sincos(2 * math.Pi * frequency)
	alpha := sin / (2 * q)
	zeros := [...][3]float64{
		lowPass:  {(1 - cos) / 2, 1 - cos, (1 - cos) / 2},
		highPass: {(1 + cos) / 2, -1 - cos, (1 + cos) / 2},
		bandPass: {alpha, 0, -alpha},
		notch:    {1, -2 * cos, 1},
	}
	return &section{zeros: zeros[kind], alpha: alpha, cos: cos}
}

func (f *section) apply(x []float32) {
	b, s1, s2 := f.zeros, f.s1, f.s2
	a1, a2 := 2*f.cos/(1+f.alpha), (1-f.alpha)/(1+f.alpha)
	for i, v := range x {
		in := (float64(v) + 1e-25) / (1 + f.alpha) // the constant keeps silence from going subnormal
		y := b[0]*in + s1
		s1 = b[1]*in + a1*y + s2
		s2 = b[2]*in - a2*y
		x[i] = float32(y)
	}
	f.s1, f.s2 = s1, s2
}

func filter(x []float32, kind response, frequency, q float64) {
	newSection(kind, frequency, q).apply(x)
}

// Convolve passes x through an impulse response in place, aligned at the response's peak. It adds
// up the transforms of blocks.
func Convolve(ctx context.Context, x, response []float32) error {
	const leastSize = 1024
	peak := 0
	for i, v := range response {
		if v*v > response[peak]*response[peak] {
			peak = i
		}
	}
	size := max(leastSize, 1<<bits.Len(uint(2*len(response))))
	step := size - len(response)
	fft := fourier.NewFFT(size)
	block := make([]float64, size)
	transform := func(dst []complex128, samples []float32) []complex128 {
		clear(block)
		for i, v := range samples {
			block[i] = float64(v)
		}
		return fft.Coefficients(dst, block)
	}
	gains := transform(nil, response)
	spectrum := make([]complex128, len(gains))
	sums := make([]float64, size)
	for start := 0; start < len(x)+peak; start += step {
		if err := ctx.Err(); err != nil {
			return err
		}
		if start < len(x) {
			transform(spectrum, x[start:min(start+step, len(x))])
			cmplxs.Mul(spectrum, gains)
			floats.AddScaled(sums, 1/float64(size), fft.Sequence(block, spectrum))
		}
		for i := max(start-peak, 0); i < min(start+step-peak, len(x)); i++ {
			x[i] = float32(sums[i+peak-start])
		}
		clear(sums[copy(sums, sums[step:]):])
	}
	return nil
}
