package layers

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A network is stored part by part: the value that 1 stands for as a float32, and then 16-bit integers.
const stepBytes, valueBytes = 4, 2

// Encode returns the parameters as they are stored.
func (n *Net) Encode() (data []byte) {
	for _, p := range n.Parts {
		values := p.In(n.Values)
		step := max(vec.Max(values), -slices.Min(values), 1e-30) / math.MaxInt16
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(step))
		for _, v := range values {
			data = binary.LittleEndian.AppendUint16(data, uint16(int16(math.Round(float64(v/step)))))
		}
	}
	return data
}

// Load takes up such parameters, for runs that do not learn.
func (n *Net) Load(data []byte) error {
	const largestStep = 1 // a trained weight is some 10,000 times smaller than this allows
	size := 0
	for _, p := range n.Parts {
		size += stepBytes + valueBytes*p.Rows*p.Columns
	}
	if size != len(data) {
		return fault.Errorf(fault.ErrDamaged, "the refiner's shape does not match its weights")
	}
	n.Values = vec.New(n.size)
	for _, p := range n.Parts {
		step, values := math.Float32frombits(binary.LittleEndian.Uint32(data)), p.In(n.Values)
		if !(step >= 0 && step <= largestStep) {
			return fault.Errorf(fault.ErrDamaged, "the refiner holds a weight out of all range")
		}
		data = data[stepBytes:]
		for i := range values {
			values[i] = step * float32(int16(binary.LittleEndian.Uint16(data[valueBytes*i:])))
		}
		data = data[valueBytes*len(values):]
	}
	n.Prepare(false)
	return nil
}
