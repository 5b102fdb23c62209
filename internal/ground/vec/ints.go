package vec

import (
	"math"
	"slices"
	"unsafe"
)

// Ints is values as 16-bit integers, whose products go half as fast again as those of floats on x86.
// They are scaled to a Euclidean length of under 2^15, so that no sum of products can overflow.
// Among a few thousand values, that leaves the typical one nine bits.
type Ints struct {
	values []int16
	step   float32 // what 1 stands for
}

// intsLength leaves room for rounding, in up to maxInts values.
const intsLength, maxInts = 32000, 1 << 20

// Set rounds x, whose length is a multiple of [Lanes].
func (q *Ints) Set(x []float32) { q.set(x, math.MinInt16) }

// SetPositive is like [Ints.Set] for max(x, 0).
func (q *Ints) SetPositive(x []float32) { q.set(x, 0) }

func (q *Ints) set(x []float32, low float32) {
	const leastStep = 1e-18 // keeps values in range whose squares vanish; its own is still a normal number
	if len(x)%Lanes != 0 || len(x) == 0 || len(x) > maxInts {
		panic("vec: bad length")
	}
	q.resize(len(x))
	q.step = float32(math.Sqrt(float64(Squares(x))))/intsLength + leastStep
	active.quantize(q.values, x, 1/q.step, low)
}

func (q *Ints) resize(n int) {
	if cap(q.values) < n {
		q.values = newInt16s(n)
	}
	q.values = q.values[:n]
}

func newInt16s(n int) []int16 { return unsafe.Slice((*int16)(unsafe.Pointer(&New(n/2 + 1)[0])), n) }

// Pairs is rows of [Ints], arranged for sums over the rows: each has its values side by side with another's.
type Pairs struct {
	Ints
	width int
}

// Set takes rows of a width that is a multiple of [Lanes]. An odd row goes with one of zeros.
func (p *Pairs) Set(rows *Ints, width int) {
	half := len(rows.values) / width / 2 * width
	odd := rows.values[2*half:]
	p.resize(2*half + 2*len(odd))
	p.step, p.width = rows.step, width
	if half > 0 {
		active.interleave(p.values, rows.values[:half], rows.values[half:2*half])
	}
	for i, v := range odd {
		p.values[2*(half+i)], p.values[2*(half+i)+1] = v, 0
	}
}

// AddInner sets c += aᵀ·b, for as many rows of each. c has a row for each column of a.
func AddInner(c []float32, a, b *Pairs) {
	pairs := len(a.values) / a.width / 2
	_, _ = c[a.width*b.width-1], b.values[2*pairs*b.width-1]
	active.intProduct(intProduct{
		dst: c, base: c, baseStep: b.width, rows: a.width, columns: b.width, pairs: pairs,
		x: a.values, xRow: 1, xPair: a.width,
		weights: b.values, weightsPair: b.width, weightsPanel: Lanes,
		factor: a.step * b.step,
	})
}

// intProduct sets dst = base + factor·x·W. Its steps are in pairs of integers, which lie side by side
// along the sum. A panel is Lanes columns.
type intProduct struct {
	dst, base                 []float32
	baseStep                  int
	rows, columns, pairs      int
	x                         []int16
	xRow, xPair               int
	weights                   []int16
	weightsPair, weightsPanel int
	factor                    float32
}

// Dense is a matrix of weights for rows of [Ints]. Its sums are exact, and so the same on every
// processor. Goroutines may share it.
type Dense struct {
	in, out int
	weights []int16 // by panel, pair of rows, column
	step    float32
}

// Set rounds a matrix of in rows, an even number, and out columns, a multiple of [Lanes].
func (d *Dense) Set(weights View, in, out int) {
	if in%2 != 0 || out%Lanes != 0 {
		panic("vec: bad matrix size")
	}
	if len(d.weights) != in*out {
		d.weights = newInt16s(in * out)
	}
	d.in, d.out = in, out
	columns := New(in * out)
	if weights.RowStep == 1 {
		for j := range out {
			copy(columns[j*in:][:in], weights.Data[j*weights.ColStep:])
		}
	} else {
		Transpose(columns, in, weights.Data, weights.RowStep, in, out)
	}
	longest := float32(1e-30) // keeps weights in range whose squares vanish
	for column := range slices.Chunk(columns, in) {
		longest = max(longest, Squares(column))
	}
	d.step = float32(math.Sqrt(float64(longest))) / intsLength
	rounded := newInt16s(in * out)
	active.quantize(rounded, columns, 1/d.step, math.MinInt16)
	from, to := asPairs(rounded), asPairs(d.weights)
	for j := 0; j < out; j += Lanes {
		Transpose(to[j*in/2:], Lanes, from[j*in/2:], in/2, Lanes, in/2)
	}
}

// asPairs views pairs of integers as floats, for moving them about.
func asPairs(x []int16) []float32 { return unsafe.Slice((*float32)(unsafe.Pointer(&x[0])), len(x)/2) }

// Apply sets the rows of dst to bias + x·W.
func (d *Dense) Apply(dst []float32, x *Ints, bias []float32) { d.apply(dst, x, bias[:d.out], 0) }

// Add adds x·W to the rows of dst.
func (d *Dense) Add(dst []float32, x *Ints) { d.apply(dst, x, dst, d.out) }

func (d *Dense) apply(dst []float32, x *Ints, base []float32, baseStep int) {
	rows := len(x.values) / d.in
	active.intProduct(intProduct{
		dst: dst[:rows*d.out], base: base, baseStep: baseStep, rows: rows, columns: d.out, pairs: d.in / 2,
		x: x.values, xRow: d.in / 2, xPair: 1,
		weights: d.weights, weightsPair: Lanes, weightsPanel: Lanes * d.in / 2,
		factor: x.step * d.step,
	})
}
