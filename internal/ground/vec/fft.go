package vec

import (
	"math"
	"math/bits"
	"math/cmplx"
)

// FFT transforms [Lanes] real frames at a time. It reads a frame of n samples as n/2 complex ones.
// It holds only tables, so goroutines may share it.
type FFT struct {
	n                int
	stages           [][]float32
	reversed         []int
	forward, inverse untangling
}

// untangling sets output k to A·x[index[2k]] + B·conj(x[index[2k+1]]); weights holds A and B.
type untangling struct {
	index   []int
	weights []float32
}

func (u *untangling) add(p, q int, a, b complex128) {
	u.index = append(u.index, p, q)
	u.weights = append(u.weights, float32(real(a)), float32(imag(a)), float32(real(b)), float32(imag(b)))
}

// NewFFT prepares transforms of n samples, a power of two from 4.
func NewFFT(n int) *FFT {
	half := n / 2
	f := &FFT{n: n, reversed: make([]int, half)}
	for span := half / 2; span >= 1; span /= 2 {
		twiddles := make([]float32, 2*span)
		for k := range span {
			sin, cos := math.Sincos(-math.Pi * float64(k) / float64(span))
			twiddles[2*k] = float32(cos)
			twiddles[2*k+1] = float32(sin)
		}
		f.stages = append(f.stages, twiddles)
	}
	for k := range half {
		f.reversed[k] = int(bits.Reverse32(uint32(k)) >> (33 - bits.Len(uint(half))))
	}
	for k := 0; k <= half; k++ {
		w := 1i * cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n))
		a, b := (1-w)/2, (1+w)/2
		f.forward.add(2*Lanes*f.reversed[k%half], 2*Lanes*f.reversed[(half-k)%half], a, b)
		if k < half {
			scale := complex(1/float64(half), 0)
			f.inverse.add(Lanes*k, Lanes*(half-k), scale*cmplx.Conj(a), scale*cmplx.Conj(b))
		}
	}
	return f
}

// Forward sets n/2+1 rows of re and im to the spectra of the n rows of x, which it overwrites.
func (f *FFT) Forward(re, im, x []float32) {
	x, size := x[:f.n*Lanes], (f.n/2+1)*Lanes
	for _, twiddles := range f.stages {
		active.butterflies(x, twiddles)
	}
	active.untangle(re[:size], im[:size], Lanes, x, x[Lanes:], f.forward.index, f.forward.weights)
}

// Inverse undoes [FFT.Forward]. The scratch space needs n rows.
func (f *FFT) Inverse(x, re, im, scratch []float32) {
	scratch, size := scratch[:f.n*Lanes], (f.n/2+1)*Lanes
	// A forward transform with real and imaginary parts exchanged on both sides is the inverse one.
	active.untangle(scratch[Lanes:], scratch, 2*Lanes, re[:size], im[:size], f.inverse.index, f.inverse.weights)
	for _, twiddles := range f.stages {
		active.butterflies(scratch, twiddles)
	}
	for k, from := range f.reversed {
		*At(x, 2*k) = *At(scratch, 2*from+1)
		*At(x, 2*k+1) = *At(scratch, 2*from)
	}
}
