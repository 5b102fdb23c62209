package flac

import (
	"math"
	"math/bits"

	"github.com/vts-speech/enhance/internal/ground/codec/bitstream"
)

const (
	maxPartitionOrder = 6
	// A parameter takes 4 bits up to maxShortParameter, and otherwise 5.
	maxShortParameter, maxParameter = 14, 30
)

// riceCoding is a block's split into 2^order partitions, each with its parameter.
type riceCoding struct {
	order      int
	parameters [1 << maxPartitionOrder]uint
	bits       uint64 // estimated
}

// chooseRice returns the shortest coding of folded residuals, of which the first few are not stored.
func chooseRice(folded []uint64, skipped int) riceCoding {
	finest := min(bits.TrailingZeros(uint(len(folded))), maxPartitionOrder)
	for finest > 0 && len(folded)>>finest <= skipped {
		finest--
	}
	var sums [1 << maxPartitionOrder]uint64
	var all uint64
	for i, size := 0, len(folded)>>finest; i < 1<<finest; i++ {
		var sum uint64
		for _, u := range folded[i*size:][:size] {
			sum += u
			all |= u
		}
		sums[i] = sum
	}
	best := riceCoding{bits: math.MaxUint64 / 2}
	if all >= math.MaxUint32 { // the format holds residuals of 32 bits
		return best
	}
	for order := finest; order >= 0; order-- {
		coding := riceCoding{order: order}
		size := uint64(len(folded) >> order)
		for i, sum := range sums[:1<<order] {
			parameter := uint(min(max(bits.Len64(sum/size)-1, 0), maxParameter))
			coding.parameters[i] = parameter
			coding.bits += 4 + size*uint64(parameter+1) + sum>>parameter
		}
		if coding.bits < best.bits {
			best = coding
		}
		for i := range 1 << order / 2 {
			sums[i] = sums[2*i] + sums[2*i+1]
		}
	}
	return best
}

func (c *riceCoding) write(out *bitstream.Writer, folded []uint64, skipped int) {
	parameterBits := uint(4)
	for _, parameter := range c.parameters {
		if parameter > maxShortParameter {
			parameterBits = 5
		}
	}
	out.Put(uint32(parameterBits-4), 2)
	out.Put(uint32(c.order), 4)
	size := len(folded) >> c.order
	for i, parameter := range c.parameters[:1<<c.order] {
		out.Put(uint32(parameter), parameterBits)
		stop := uint32(1) << parameter
		for _, u := range folded[max(i*size, skipped) : (i+1)*size] {
			length := uint(u>>(parameter&63)) + 1 + parameter
			for length > 32 {
				zeros := min(length-32, 32)
				out.Put(0, zeros)
				length -= zeros
			}
			out.Put(stop|uint32(u)&(stop-1), length)
		}
	}
}
