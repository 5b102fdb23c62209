package refiner

import "github.com/vts-speech/enhance/internal/ground/vec"

// Runner feeds a sequence through a network in pieces of any size. Every block sees zeros before
// the start and after the end.
type Runner struct {
	net    *Net
	blocks []blockState
	h, out []float32
}

type blockState struct {
	held   []float32 // inputs, from the earliest that the first output of the last call needed
	spent  int       // rows of held that the next call does not need
	hidden []float32
}

// NewRunner returns a Runner at the start of a sequence.
func NewRunner(n *Net) *Runner {
	r := &Runner{net: n, blocks: make([]blockState, len(n.Taps))}
	r.Reset()
	return r
}

// Reset starts a new sequence.
func (r *Runner) Reset() {
	for i, taps := range r.net.Taps {
		r.blocks[i].held, r.blocks[i].spent = vec.Zeroed(r.blocks[i].held, -taps[0]*r.net.Width), 0
	}
}

// biased returns n rows of a layer's bias.
func (r *Runner) biased(dst []float32, l layer, n int) []float32 {
	dst = vec.Resize(dst, n*l.out)
	for t := range n {
		copy(dst[t*l.out:], l.bias(r.net.params))
	}
	return dst
}

// forward adds x·W for n rows of x, which meet the layer's weights from row first on.
func (r *Runner) forward(dst []float32, l layer, first int, x []float32, width, n int) {
	vec.AddProduct(dst, l.out, vec.Rows(x, width), l.weights(r.net.params)[first*l.out:], l.out, n, width, l.out)
}

// Run takes rows of inputs, and returns the rows of outputs that they complete, padded to a multiple
// of vec.Lanes and valid until the next call. With last, those are all that remain.
func (r *Runner) Run(inputs []float32, last bool) []float32 {
	net, width := r.net, r.net.Width
	n := len(inputs) / net.Inputs
	r.h = r.biased(r.h, net.first, n)
	r.forward(r.h, net.first, 0, inputs, net.Inputs, n)
	for i, taps := range net.Taps {
		b := &r.blocks[i]
		past := -taps[0]
		future := taps[len(taps)-1]
		b.held = append(vec.Drop(b.held, b.spent*width), r.h...)
		if last {
			b.held = append(b.held, make([]float32, future*width)...)
		}
		n = max(0, len(b.held)/width-past-future)
		b.spent = n
		b.hidden = r.biased(b.hidden, net.widen[i], n)
		r.h = r.biased(r.h, net.merge[i], n)
		if n == 0 {
			continue
		}
		for k, tap := range taps {
			r.forward(b.hidden, net.widen[i], k*width, b.held[(past+tap)*width:], width, n)
		}
		vec.Floor(b.hidden, b.hidden, 0)
		vec.Add(r.h, r.h, b.held[past*width:])
		r.forward(r.h, net.merge[i], 0, b.hidden, net.Inner, n)
	}
	r.out = r.biased(r.out, net.last, n)
	r.forward(r.out, net.last, 0, r.h, width, n)
	return r.out
}
