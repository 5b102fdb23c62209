// Package convnet holds small residual networks of convolutions. They correct the gains of the VTS
// estimate with what that cannot see: the neighbouring frames and the harmonics.
//
// A [Net] is one network, and the whole refiner of format version 1. That of version 2 is a set of them.
package convnet

import (
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Shape is the architecture of a network. Block i computes h += W·max(0, Σ Vₖ·h[t + Taps[i][k]]).
type Shape struct {
	Inputs, Outputs int
	Width, Inner    int     // of h and of a block's hidden layer; multiples of vec.Lanes
	Taps            [][]int // rising offsets in frames, with 0 within their range
	// LiveBlocks is how many blocks, from the first, keep their taps into the future in a live stream.
	LiveBlocks int `json:",omitempty"`
}

func (s Shape) valid() bool {
	ok := len(s.Taps) <= 64 && s.Width%vec.Lanes == 0 && s.Inner%vec.Lanes == 0
	for _, n := range []int{s.Inputs, s.Outputs, s.Width, s.Inner} {
		ok = ok && n > 0 && n <= 4096
	}
	for _, taps := range s.Taps {
		ok = ok && len(taps) > 0 && len(taps) <= 16 && taps[0] <= 0 && taps[0] >= -256 && taps[len(taps)-1] >= 0 && taps[len(taps)-1] <= 256
		for k := 1; k < len(taps); k++ {
			ok = ok && taps[k] > taps[k-1]
		}
	}
	return ok
}

// layer is an affine map, as its place in the parameters: in rows of weights, then one of biases.
type layer struct{ offset, in, out int }

func (l layer) weights(params []float32) []float32 { return params[l.offset:][:l.in*l.out] }
func (l layer) bias(params []float32) []float32    { return params[l.offset+l.in*l.out:][:l.out] }

// Net is a network. Goroutines may share it, each with its own [Runner].
type Net struct {
	Shape
	params       []float32
	first, last  layer
	widen, merge []layer
}

// lay places the layers, and returns the number of parameters.
func (n *Net) lay() (size int) {
	next := func(in, out int) layer {
		size += (in + 1) * out
		return layer{size - (in+1)*out, in, out}
	}
	n.first = next(n.Inputs, n.Width)
	for _, taps := range n.Taps {
		n.widen = append(n.widen, next(len(taps)*n.Width, n.Inner))
		n.merge = append(n.merge, next(n.Inner, n.Width))
	}
	n.last = next(n.Width, vec.Pad(n.Outputs))
	return size
}

// load gives a network of the shape in its header these parameters.
func (n *Net) load(params []byte) error {
	if !n.valid() || 4*n.lay() != len(params) {
		return fault.Errorf(fault.ErrDamaged, "the refiner's shape does not match its weights")
	}
	n.params = store.Floats(vec.New(len(params) / 4)[:0], params)
	if !vec.Finite(n.params) {
		return fault.Errorf(fault.ErrDamaged, "the refiner holds a NaN or an infinity")
	}
	return nil
}

// NetFormat is that of a refiner that is one Net.
var NetFormat = store.Format{Kind: "refiner", Version: 1}

// Decode reads such a refiner.
func Decode(data []byte) (*Net, error) {
	n := &Net{}
	sections, err := NetFormat.Decode(data, &n.Shape, 1)
	if err != nil {
		return nil, err
	}
	n.LiveBlocks = len(n.Taps)
	return n, n.load(sections[0])
}
