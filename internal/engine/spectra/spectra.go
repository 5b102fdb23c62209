// Package spectra holds the complex spectra of 16 kHz audio, in which refiners of format version 3 work.
package spectra

import (
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Trained networks depend on these numbers.
const (
	// Rate is that of the samples, in Hz.
	Rate = 16000
	// Hop is the samples from one frame to the next, 16 ms. A frame is two hops long.
	Hop = 256
	// Bins is the number that networks work on. The one at 8 kHz follows them in a row, and is taken for noise.
	Bins = 256
	// BinHz is the distance between them.
	BinHz = Rate / (2.0 * Hop)
)

// A row has the real parts and then the imaginary ones, each between margins.
const (
	margin     = vec.Lanes
	partWidth  = Bins + 2*margin
	frameWidth = 2 * partWidth
)

// Frames is spectra, a row for each frame.
type Frames struct{ frames.Matrix }

// Frame is the bins of one frame.
type Frame struct{ Re, Im []float32 }

// Frame returns frame t.
func (s Frames) Frame(t int) Frame { return s.Shifted(t, 0) }

// Shifted returns for each bin of frame t the one so many above it.
func (s Frames) Shifted(t, by int) Frame {
	row := s.Row(t)
	return Frame{row[margin+by:][:Bins], row[partWidth+margin+by:][:Bins]}
}

// Nyquist returns the place of frame t's bin at 8 kHz, which is real.
func (s Frames) Nyquist(t int) *float32 { return &s.Row(t)[margin+Bins] }

// Span returns frames from to to, the last not included.
func (s Frames) Span(from, to int) Frames { return Frames{s.Matrix.Span(from, to)} }

// Zero makes s n frames of zeros.
func (s *Frames) Zero(n int) { s.Matrix.Zero(n, frameWidth) }

// Reuse makes s n frames whose bins are of no particular content. Only the bins of s may ever have been set.
func (s *Frames) Reuse(n int) { s.Resize(n, frameWidth) }

// Extend adds n frames of no particular content, margins included, and returns them.
func (s *Frames) Extend(n int) Frames { return Frames{s.Matrix.Extend(n, frameWidth)} }

// Grow adds n frames of zeros, and returns them.
func (s *Frames) Grow(n int) Frames { return Frames{s.Matrix.Grow(n, frameWidth)} }

// Powers sets dst to those of the bins.
func (f Frame) Powers(dst []float32) {
	vec.Mul(dst, f.Re, f.Re)
	vec.MulAdd(dst, f.Im, f.Im)
}

// Scale sets f to another frame times real gains.
func (f Frame) Scale(other Frame, gains []float32) {
	vec.Mul(f.Re, other.Re, gains)
	vec.Mul(f.Im, other.Im, gains)
}

// Inner sets dst to the real part of f times the conjugate of another frame.
func (f Frame) Inner(dst []float32, other Frame) {
	vec.Mul(dst, f.Re, other.Re)
	vec.MulAdd(dst, f.Im, other.Im)
}

// TimesConjugate sets dst to f times the conjugate of another frame, as far as dst goes.
func (f Frame) TimesConjugate(dst, other Frame) {
	vec.Mul(dst.Re, f.Re, other.Im)
	vec.Mul(dst.Im, f.Im, other.Re)
	vec.Sub(dst.Im, dst.Im, dst.Re)
	f.Inner(dst.Re, other)
}

// AddProduct adds a times b to f, as far as a goes. It overwrites scratch.
func (f Frame) AddProduct(a, b Frame, scratch []float32) {
	n := len(a.Re)
	vec.MulAdd(f.Re[:n], a.Re, b.Re)
	vec.Mul(scratch[:n], a.Im, b.Im)
	vec.Sub(f.Re[:n], f.Re, scratch)
	vec.MulAdd(f.Im[:n], a.Re, b.Im)
	vec.MulAdd(f.Im[:n], a.Im, b.Re)
}

// Power returns the sum of a frame's powers.
func (s Frames) Power(t int) float32 { return vec.Squares(s.Row(t)) }

// Frequencies returns those of the bins, in Hz.
func Frequencies() []float64 {
	hz := make([]float64, Bins)
	for bin := range hz {
		hz[bin] = float64(bin) * BinHz
	}
	return hz
}
