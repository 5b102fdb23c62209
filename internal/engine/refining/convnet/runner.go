package convnet

import (
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Runner feeds a sequence through a network in pieces of any size. Every block sees zeros before
// the start and after the end.
type Runner struct {
	net    *Net
	blocks []blockState
	h, out []float32
}

type blockState struct {
	taps   []int     // those in use
	held   []float32 // inputs, from the earliest that the first output of the last call needed
	spent  int       // rows of held that the next call does not need
	hidden []float32
}

// NewRunner returns a Runner at the start of a sequence that is not live.
func NewRunner(n *Net) *Runner {
	r := &Runner{net: n, blocks: make([]blockState, len(n.Taps))}
	r.Reset(false)
	return r
}

// Reset starts a new sequence. In a live one, the later blocks go without their taps into the future.
func (r *Runner) Reset(live bool) {
	for i, taps := range r.net.Taps {
		for live && i >= r.net.LiveBlocks && taps[len(taps)-1] > 0 && len(taps) > 1 {
			taps = taps[:len(taps)-1]
		}
		b := &r.blocks[i]
		b.taps = taps
		b.held = vec.Zeroed(b.held, -taps[0]*r.net.Width)
		b.spent = 0
	}
}

// biased returns n rows of a layer's bias.
func (r *Runner) biased(dst []float32, l layer, n int) []float32 {
	dst = vec.Resize(dst, n*l.out)
	for filled := copy(dst, l.bias(r.net.params)); filled < len(dst); filled *= 2 {
		copy(dst[filled:], dst[:filled])
	}
	return dst
}

// forward adds x·W for n rows of x, which meet the layer's weights from row first on.
func (r *Runner) forward(dst []float32, l layer, first int, x []float32, width, n int) {
	vec.AddProduct(dst, l.out, vec.Rows(x, width), l.weights(r.net.params)[first*l.out:], l.out, n, width, l.out)
}

// Run takes rows of inputs, and returns the rows of outputs that they complete, padded to a multiple
// of vec.Lanes and valid until the next call. With last, those are all that remain.
func (r *Runner) Run(inputs frames.Matrix, last bool) frames.Matrix {
	net, n := r.net, inputs.Len()
	r.h = r.biased(r.h, net.first, n)
	r.forward(r.h, net.first, 0, inputs.Data, net.Inputs, n)
	for i := range r.blocks {
		n = r.runBlock(i, last)
	}
	r.out = r.biased(r.out, net.last, n)
	r.forward(r.out, net.last, 0, r.h, net.Width, n)
	return frames.Of(r.out, net.last.out)
}

// runBlock takes r.h through a block, and returns how many rows come out.
func (r *Runner) runBlock(i int, last bool) int {
	net, width, b := r.net, r.net.Width, &r.blocks[i]
	past, future := -b.taps[0], max(b.taps[len(b.taps)-1], 0)
	b.held = append(vec.Drop(b.held, b.spent*width), r.h...)
	if last {
		b.held = append(b.held, make([]float32, future*width)...)
	}
	n := max(0, len(b.held)/width-past-future)
	b.spent = n
	b.hidden = r.biased(b.hidden, net.widen[i], n)
	r.h = r.biased(r.h, net.merge[i], n)
	if n == 0 {
		return 0
	}
	for k, tap := range b.taps {
		r.forward(b.hidden, net.widen[i], k*width, b.held[(past+tap)*width:], width, n)
	}
	vec.Floor(b.hidden, b.hidden, 0)
	vec.Add(r.h, r.h, b.held[past*width:])
	r.forward(r.h, net.merge[i], 0, b.hidden, net.Inner, n)
	return n
}
