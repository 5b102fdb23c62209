package vec

import (
	"math"
	"sync"
	"unsafe"
)

// A Dense multiplies rows of 16-bit integers, which go twice as fast as floats on x86. Its sums are
// exact and cannot overflow, so they are the same for any number of rows at a time.
// Goroutines may share it.
type Dense struct {
	in, out int
	// weights has a panel for every Lanes columns. That holds two rows' values side by side for each column, and then the next two rows'.
	weights []int16
	scales  []float32 // from a column's sum to its result
	packed  func() []int64
}

// NewDense rounds a row-major matrix. in is even, and out a multiple of [Lanes]. unit is the integer
// that stands for 1 in the inputs.
func NewDense(weights []float32, in, out int, unit float32) *Dense {
	if in%2 != 0 || out%Lanes != 0 || len(weights) != in*out {
		panic("vec: bad matrix size")
	}
	d := &Dense{in: in, out: out, weights: make([]int16, in*out), scales: New(out)}
	for j := range out {
		var sum, top float64
		for i := range in {
			size := math.Abs(float64(weights[i*out+j]))
			sum += size
			top = max(top, size)
		}
		if sum == 0 {
			continue
		}
		// Magnitudes that add up to under 2^16, even after rounding, keep any sum within 32 bits.
		scale := min(float64(math.MaxUint16-in)/sum, math.MaxInt16/top)
		d.scales[j] = float32(1/scale) / unit
		for i := range in {
			d.weights[d.place(i, j)] = int16(math.Round(scale * float64(weights[i*out+j])))
		}
	}
	d.packed = sync.OnceValue(d.pack)
	return d
}

func (d *Dense) place(i, j int) int { return j/Lanes*Lanes*d.in + i/2*2*Lanes + j%Lanes*2 + i%2 }

// Out returns the number of columns.
func (d *Dense) Out() int { return d.out }

// Set sets the rows of dst to bias + x·W.
func (d *Dense) Set(dst []float32, x []int16, bias []float32) { d.apply(dst, x, bias[:d.out], 0) }

// Add adds x·W to the rows of dst.
func (d *Dense) Add(dst []float32, x []int16) { d.apply(dst, x, dst, d.out) }

func (d *Dense) apply(dst []float32, x []int16, base []float32, baseStep int) {
	if rows := len(dst) / d.out; rows > 0 {
		active.dense(d, dst, x[:rows*d.in], base, baseStep, rows)
	}
}

// Quantize sets dst to scale·x, limited to [low, 32767] and rounded. The length is a multiple of
// [Lanes]. NaN becomes low.
func Quantize(dst []int16, x []float32, scale, low float32) {
	if len(dst)%Lanes != 0 {
		panic("vec: bad length")
	}
	if len(dst) > 0 {
		active.quantize(dst, x[:len(dst)], scale, max(low, math.MinInt16))
	}
}

func quantizeGo(dst []int16, x []float32, scale, low float32) {
	const rounder = 3 << 22 // a float32 of this size has no fraction
	for i, v := range x[:len(dst)] {
		v *= scale
		if !(v >= low) {
			v = low
		}
		if v > math.MaxInt16 {
			v = math.MaxInt16
		}
		dst[i] = int16(math.Float32bits(float32(v) + rounder))
	}
}

// packedColumns is how many columns the Go twin sums at a time: two in each of four 64-bit integers.
const packedColumns = 8

// pack returns the weights for the Go twin, where one multiplication serves two columns.
func (d *Dense) pack() []int64 {
	packed := make([]int64, 0, len(d.weights)/2)
	for first := 0; first < d.out; first += packedColumns {
		for i := range d.in {
			for j := first; j < first+packedColumns; j += 2 {
				packed = append(packed, int64(d.weights[d.place(i, j)])+int64(d.weights[d.place(i, j+1)])<<32)
			}
		}
	}
	return packed
}

func denseGo(d *Dense, dst []float32, x []int16, base []float32, baseStep, rows int) {
	packed := d.packed()
	for i := range rows {
		for first := 0; first < d.out; first += packedColumns {
			for k, sum := range packedSums(x[i*d.in:][:d.in], packed[first/2*d.in:]) {
				j := first + 2*k
				low := int32(sum)
				high := int32((sum - int64(low)) >> 32)
				dst[i*d.out+j] = base[i*baseStep+j] + float32(low)*d.scales[j]
				dst[i*d.out+j+1] = base[i*baseStep+j+1] + float32(high)*d.scales[j+1]
			}
		}
	}
}

func packedSums(x []int16, packed []int64) [4]int64 {
	var s0, s1, s2, s3 int64 // named, so that they stay in registers
	lines := unsafe.Slice((*[4]int64)(packed[:4*len(x)]), len(x))
	for k, v := range x {
		s0 += int64(v) * lines[k][0]
		s1 += int64(v) * lines[k][1]
		s2 += int64(v) * lines[k][2]
		s3 += int64(v) * lines[k][3]
	}
	return [4]int64{s0, s1, s2, s3}
}
