// Package exact sums in fixed point. Such sums are the same in any order, so that training gives
// one result however its work is shared among cores and machines.
package exact

import (
	"encoding/binary"
	"errors"
	"math"
)

// unit is the resolution. Sums hold up to 2^43, about 9e12.
const unit = 0x1p-20

// Sums is a vector of sums.
type Sums []int64

// Add adds v to sum i.
func (s Sums) Add(i int, v float64) { s[i] += int64(math.RoundToEven(v / unit)) }

// AddAll adds each value to the sum in its place.
func (s Sums) AddAll(values []float32) {
	for i, v := range values {
		s.Add(i, float64(v))
	}
}

// At returns sum i.
func (s Sums) At(i int) float64 { return float64(s[i]) * unit }

// Merge adds other sums, of the same length.
func (s Sums) Merge(other Sums) {
	for i, v := range other {
		s[i] += v
	}
}

// Encode returns the sums as little-endian integers.
func (s Sums) Encode() []byte {
	data := make([]byte, 0, 8*len(s))
	for _, v := range s {
		data = binary.LittleEndian.AppendUint64(data, uint64(v))
	}
	return data
}

// Decode undoes Encode into sums of the right length.
func (s Sums) Decode(data []byte) error {
	if len(data) != 8*len(s) {
		return errors.New("the statistics are for a model of another size")
	}
	for i := range s {
		s[i] = int64(binary.LittleEndian.Uint64(data[8*i:]))
	}
	return nil
}
