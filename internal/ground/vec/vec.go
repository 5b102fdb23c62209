// Package vec holds the float32 kernels of the inner loops. Each has a pure-Go twin; on amd64 and arm64
// the fastest set that the processor runs is chosen at start-up, unless the purego tag is set.
//
// Small problems (an FFT, a covariance's inverse) are solved [Lanes] at a time: a "row" holds the
// same element of each problem. Lengths follow the destination, which may be one of the sources.
// A wrong size is a programming error, and panics.
package vec

import (
	"math"
	"slices"
	"unsafe"
)

//go:generate go run -C gen .
//go:generate go run -C gen ./neon

// Lanes is the number of problems in a batch.
const Lanes = 16

// Row is one element of each problem of a batch.
type Row = [Lanes]float32

// At returns row i of a batch.
func At(batch []float32, i int) *Row { return (*Row)(batch[i*Lanes:]) }

// Quads views values, of which there are some, in fours.
func Quads(x []float32) [][4]float32 { return unsafe.Slice((*[4]float32)(x), len(x)/4) }

// Pad rounds n up to a multiple of [Lanes].
func Pad(n int) int { return (n + Lanes - 1) / Lanes * Lanes }

// New returns n zeros that start on a cache line.
func New(n int) []float32 {
	x := make([]float32, n+Lanes)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % (4 * Lanes) / 4)
	return x[skip : skip+n]
}

// Resize returns n values of no particular content, in x's storage if that is large enough.
func Resize(x []float32, n int) []float32 {
	if cap(x) < n {
		return New(n + n/8)[:n]
	}
	return x[:n]
}

// Zeroed is like [Resize], and clears the values.
func Zeroed(x []float32, n int) []float32 {
	x = Resize(x, n)
	clear(x)
	return x
}

// Reserve returns x with room for n more values. Its storage doubles, where that of append grows by a
// quarter: on the way to a few seconds of samples, append touches five times as much fresh memory as it keeps.
func Reserve(x []float32, n int) []float32 {
	end := len(x) + n
	if end <= cap(x) {
		return x
	}
	return append(New(max(end+end/8, 2*len(x)))[:0], x...)
}

// Append is like append, and grows as [Reserve] does.
func Append(x, more []float32) []float32 { return append(Reserve(x, len(more)), more...) }

// Drop removes the first n values of x and keeps its storage.
func Drop(x []float32, n int) []float32 { return x[:copy(x, x[n:])] }

// Convert returns a copy of x in another precision.
func Convert[To, From float32 | float64](x []From) []To {
	y := make([]To, len(x))
	for i, v := range x {
		y[i] = To(v)
	}
	return y
}

// Finite reports whether x holds no NaN and no infinity.
func Finite(x []float32) bool {
	if s := Sum(x); s-s == 0 {
		return true
	}
	for _, v := range x { // the sum may only have overflowed
		if v-v != 0 {
			return false
		}
	}
	return true
}

// MaxSample is the largest magnitude of a sample of audio. Louder ones would overflow a spectrum.
const MaxSample = 1e6

// BadSample returns the place of the first value that is NaN or beyond [MaxSample], or −1.
func BadSample(x []float32) int {
	if Dot(x, x) <= MaxSample*MaxSample {
		return -1
	}
	return slices.IndexFunc(x, func(v float32) bool { return !(v >= -MaxSample && v <= MaxSample) })
}

// Name names the set of kernels in use.
func Name() string { return active.name }

// Fill sets dst = v.
func Fill(dst []float32, v float32) {
	for i := range dst {
		dst[i] = v
	}
}

// Add sets dst = a + b.
func Add(dst, a, b []float32) { AddScaled(dst, a, 1, b) }

// Sub sets dst = a − b.
func Sub(dst, a, b []float32) { AddScaled(dst, a, -1, b) }

// AddScaled sets dst = a + s·b.
func AddScaled(dst, a []float32, s float32, b []float32) {
	active.addScaled(dst, a[:len(dst)], b[:len(dst)], s, 0)
}

// Blend sets x to a weighted sum of itself and other.
func Blend(x []float32, own float32, other []float32, others float32) {
	Affine(x, x, own, 0)
	AddScaled(x, x, others, other)
}

// Mul sets dst = a·b.
func Mul(dst, a, b []float32) { active.mul(dst, a[:len(dst)], b[:len(dst)], 0, 0) }

// Div sets dst = a/b.
func Div(dst, a, b []float32) { active.div(dst, a[:len(dst)], b[:len(dst)], 0, 0) }

// MulAdd sets dst += a·b.
func MulAdd(dst, a, b []float32) { active.mulAdd(dst, a[:len(dst)], b[:len(dst)], 0, 0) }

// Affine sets dst = s·a + t.
func Affine(dst, a []float32, s, t float32) { active.affine(dst, a[:len(dst)], nil, s, t) }

// Clamp limits a to [low, high]. NaN becomes low.
func Clamp(dst, a []float32, low, high float32) { active.clamp(dst, a[:len(dst)], nil, low, high) }

// Floor sets dst = max(a, low).
func Floor(dst, a []float32, low float32) { Clamp(dst, a, low, math.MaxFloat32) }

// Gate sets dst = a where b > threshold, and 0 elsewhere.
func Gate(dst, a, b []float32, threshold float32) {
	active.gate(dst, a[:len(dst)], b[:len(dst)], threshold, 0)
}

// Sqrt sets dst = √a.
func Sqrt(dst, a []float32) { active.sqrt(dst, a[:len(dst)], nil, 0, 0) }

// Exp sets dst = e^a, with a limited to [−87, 88] so that the result is a normal number.
func Exp(dst, a []float32) { active.exp(dst, a[:len(dst)], nil, 0, 0) }

// Log sets dst = ln a, with a raised to the smallest normal number.
func Log(dst, a []float32) { active.log(dst, a[:len(dst)], nil, 0, 0) }

// Tanh sets dst = tanh a, within 10⁻⁴.
func Tanh(dst, a []float32) { active.tanh(dst, a[:len(dst)], nil, 0, 0) }

// Recur takes a gated recurrence's step. It sets c = tanh c, d = 1 + e^d, and then h = last + (c − last)/d.
// h has a multiple of [Lanes] values. No two of the four overlap.
func Recur(h, last, c, d []float32) {
	if len(h)%Lanes != 0 || len(h) == 0 {
		panic("vec: bad length")
	}
	last, c, d = last[:len(h)], c[:len(h)], d[:len(h)]
	if active.recur != nil {
		active.recur(h, last, c, d)
		return
	}
	Tanh(c, c)
	Exp(d, d)
	Affine(d, d, 1, 1)
	Sub(h, c, last)
	Div(h, h, d)
	Add(h, h, last)
}

// Dot returns Σ a·b.
func Dot(a, b []float32) float32 {
	n := len(a) &^ (Lanes - 1)
	tail := dotGo(a[n:], b[n:len(a)])
	if n == 0 {
		return tail
	}
	return tail + active.dot(a[:n], b[:n])
}

// Squares returns Σ a², sooner than [Dot] does.
func Squares(a []float32) float32 {
	n := len(a) &^ (4*Lanes - 1)
	tail := Dot(a[n:], a[n:])
	if n == 0 {
		return tail
	}
	return tail + active.squares(a[:n], a[:n])
}

// Sum returns Σ a.
func Sum(a []float32) float32 {
	n := len(a) &^ (Lanes - 1)
	if n == 0 {
		return sumGo(a, nil)
	}
	return sumGo(a[n:], nil) + active.sum(a[:n], nil)
}

// Max returns the largest value of a, or −∞ if there is none.
func Max(a []float32) float32 {
	n := len(a) &^ (Lanes - 1)
	if n == 0 {
		return maxGo(a, nil)
	}
	return max(maxGo(a[n:], nil), active.max(a[:n], nil))
}

// Softmax replaces log weights by weights that sum to one, and returns the log of their old sum.
func Softmax(x []float32) float32 {
	top := ExpFromMax(x)
	total := Sum(x)
	Affine(x, x, 1/total, 0)
	return top + float32(math.Log(float64(total)))
}

// ExpFromMax sets x = e^(x − max x) and returns the maximum. Results stop at e^−30, which keeps
// their products clear of the slow subnormal numbers.
func ExpFromMax(x []float32) float32 {
	top := Max(x)
	Affine(x, x, 1, -top)
	Clamp(x, x, -30, 0)
	Exp(x, x)
	return top
}
