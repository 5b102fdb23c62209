package vec

import (
	"math"
	"slices"
)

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

func interleaveGo(dst, a, b []int16) {
	for i, v := range a {
		dst[2*i], dst[2*i+1] = v, b[i]
	}
}

// packedRows holds, for a stretch of the sum, two rows of x in each 64-bit integer. One multiplication
// then serves both, since neither sum leaves its 32 bits.
type packedRows [64][2][2]int64 // by pair, its first or second, and two rows

func intProductGo(p intProduct) {
	var packed packedRows
	sums := slices.Grow(make([][2]int64, 0, 256), p.columns)[:p.columns] // on the stack, for all but the widest
	for i := 0; i < p.rows; i += 4 {
		height := min(4, p.rows-i)
		clear(sums)
		for first := 0; first < p.pairs; first += len(packed) {
			stretch := packed[:min(len(packed), p.pairs-first)]
			p.pack(stretch, i, height, first)
			for j := 0; j < p.columns; j += 2 {
				at := j/Lanes*p.weightsPanel + first*p.weightsPair + j%Lanes
				addTwoColumns((*[2][2]int64)(sums[j:]), stretch, p.weights[2*at:], 2*p.weightsPair)
			}
		}
		for row := range height {
			for j, both := range sums {
				sum := int32((both[row/2] + 1<<31) >> 32) // the constant makes up for a borrow
				if row%2 == 0 {
					sum = int32(both[row/2])
				}
				p.dst[(i+row)*p.columns+j] = p.base[(i+row)*p.baseStep+j] + float32(sum)*p.factor
			}
		}
	}
}

func (p *intProduct) pack(stretch [][2][2]int64, top, height, first int) {
	clear(stretch)
	for row := range height {
		for k := range stretch {
			pair := p.x[2*((top+row)*p.xRow+(first+k)*p.xPair):]
			stretch[k][0][row/2] += int64(pair[0]) << (row % 2 * 32)
			stretch[k][1][row/2] += int64(pair[1]) << (row % 2 * 32)
		}
	}
}

func addTwoColumns(sums *[2][2]int64, stretch [][2][2]int64, weights []int16, step int) {
	s0, s1, s2, s3 := sums[0][0], sums[0][1], sums[1][0], sums[1][1] // named, so that they stay in registers
	for k := range stretch {
		x, w := &stretch[k], (*[4]int16)(weights[k*step:])
		s0 += x[0][0]*int64(w[0]) + x[1][0]*int64(w[1])
		s1 += x[0][1]*int64(w[0]) + x[1][1]*int64(w[1])
		s2 += x[0][0]*int64(w[2]) + x[1][0]*int64(w[3])
		s3 += x[0][1]*int64(w[2]) + x[1][1]*int64(w[3])
	}
	*sums = [2][2]int64{{s0, s1}, {s2, s3}}
}
