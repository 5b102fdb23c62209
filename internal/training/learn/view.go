package learn

import (
	"math"
	"math/bits"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// view is a short-time transform in which a loss looks at samples. Its frames are not the network's,
// so a loss sees only what survives synthesis. It takes vec.Lanes frames at a time, and is for one goroutine.
type view struct {
	length, size, hop int // samples: of a frame, of its transform, and from one to the next
	fft               *vec.FFT
	window            []float32 // a row for each sample
	x, spare          []float32
}

// batch is spectra, with a row of lanes for each bin.
type batch struct{ re, im []float32 }

// newView has a Hann window, scaled so that white noise of unit power has that in every bin.
func newView(length, hop int) *view {
	size := 1 << bits.Len(uint(length-1))
	v := &view{length: length, size: size, hop: hop, fft: vec.NewFFT(size)}
	v.window, v.x, v.spare = vec.New(length*vec.Lanes), vec.New(size*vec.Lanes), vec.New(size*vec.Lanes)
	const hannPower = 3.0 / 8
	for i := range length {
		sine := math.Sin(math.Pi * (float64(i) + 0.5) / float64(length))
		vec.Fill(vec.At(v.window, i)[:], float32(sine*sine/math.Sqrt(hannPower*float64(length))))
	}
	return v
}

func (v *view) bins() int { return v.size/2 + 1 }

func (v *view) newRows() []float32 { return vec.New(v.bins() * vec.Lanes) }

func (v *view) newBatch() batch { return batch{v.newRows(), v.newRows()} }

func (v *view) frames(samples int) int { return max(samples-v.length+v.hop, 0) / v.hop }

// analyze sets a batch to n frames, from the first.
func (v *view) analyze(b batch, samples []float32, first, n int) {
	clear(v.x)
	vec.Transpose(v.x, vec.Lanes, samples[first*v.hop:], v.hop, n, v.length)
	vec.Mul(v.x[:len(v.window)], v.x, v.window)
	v.fft.Forward(b.re, b.im, v.x)
}

// passBack adds the gradient of the samples, for that of such a batch, which it overwrites.
func (v *view) passBack(gradient []float32, b batch, first, n int) {
	for _, bin := range []int{0, v.bins() - 1} { // these alone have no mirror image
		vec.Affine(vec.At(b.re, bin)[:], vec.At(b.re, bin)[:], 2, 0)
		clear(vec.At(b.im, bin)[:])
	}
	v.fft.Inverse(v.x, b.re, b.im, v.spare)
	vec.Mul(v.x[:len(v.window)], v.x, v.window)
	vec.Transpose(v.spare, v.length, v.x, vec.Lanes, v.length, n)
	for i := range n {
		span := gradient[(first+i)*v.hop:][:v.length]
		vec.AddScaled(span, span, float32(v.size/2), v.spare[i*v.length:])
	}
}
