package spectra

import (
	"math"
	"slices"
	"sync"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Transform takes samples to spectra and back, through a sine window each way. It is for one goroutine.
type Transform struct{ x, spare, re, im []float32 }

const frameSamples = 2 * Hop

var (
	fft = sync.OnceValue(func() *vec.FFT { return vec.NewFFT(frameSamples) })
	// window has a row for each sample. Its squares overlap to one.
	window = sync.OnceValue(func() []float32 {
		rows := vec.New(frameSamples * vec.Lanes)
		for i := range frameSamples {
			vec.Fill(vec.At(rows, i)[:], float32(math.Sin(math.Pi*(float64(i)+0.5)/frameSamples)))
		}
		return rows
	})
	// constant is the spectrum of a constant 1.
	constant = sync.OnceValue(func() (s Frames) {
		NewTransform().Analyze(s.Grow(1), slices.Repeat([]float32{1}, frameSamples))
		return s
	})
)

// NewTransform returns a Transform with its buffers.
func NewTransform() *Transform {
	const samples, bins = frameSamples * vec.Lanes, (Bins + 1) * vec.Lanes
	return &Transform{x: vec.New(samples), spare: vec.New(samples), re: vec.New(bins), im: vec.New(bins)}
}

// Analyze sets frames to the spectra of samples, which are a hop longer than so many hops.
func (f *Transform) Analyze(dst Frames, samples []float32) {
	for first := 0; first < dst.Len(); first += vec.Lanes {
		n := min(vec.Lanes, dst.Len()-first)
		if n < vec.Lanes {
			clear(f.x)
		}
		vec.Transpose(f.x, vec.Lanes, samples[first*Hop:], Hop, n, frameSamples)
		vec.Mul(f.x, f.x, window())
		fft().Forward(f.re, f.im, f.x)
		rows := dst.Data[first*frameWidth+margin:]
		vec.Transpose(rows, frameWidth, f.re, vec.Lanes, Bins+1, n)
		vec.Transpose(rows[partWidth:], frameWidth, f.im, vec.Lanes, Bins, n)
	}
}

// AddOffset changes frame t as a constant in its samples would.
func (s Frames) AddOffset(t int, offset float32) {
	vec.AddScaled(s.Row(t), s.Row(t), offset, constant().Data)
}

// Synthesize adds what [Transform.Analyze] would take to these spectra to samples.
func (f *Transform) Synthesize(samples []float32, s Frames) {
	for first := 0; first < s.Len(); first += vec.Lanes {
		n := min(vec.Lanes, s.Len()-first)
		clear(f.re)
		clear(f.im)
		rows := s.Data[first*frameWidth+margin:]
		vec.Transpose(f.re, vec.Lanes, rows, frameWidth, n, Bins+1)
		vec.Transpose(f.im, vec.Lanes, rows[partWidth:], frameWidth, n, Bins)
		clear(f.im[:vec.Lanes]) // bin 0 is real
		fft().Inverse(f.x, f.re, f.im, f.spare)
		vec.Mul(f.x, f.x, window())
		vec.Transpose(f.spare, frameSamples, f.x, vec.Lanes, frameSamples, n)
		for i := range n {
			span := samples[(first+i)*Hop:][:frameSamples]
			vec.Add(span, span, f.spare[i*frameSamples:])
		}
	}
}

// PassBack sets dst to the gradient of the spectra that were synthesized, for that of the samples.
func (f *Transform) PassBack(dst Frames, gradient []float32) {
	f.Analyze(dst, gradient)
	vec.Affine(dst.Data, dst.Data, 2.0/frameSamples, 0) // each bin stands for its mirror image too
	for t := range dst.Len() {
		dst.Frame(t).Re[0] /= 2
	}
}
