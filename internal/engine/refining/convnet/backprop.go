package convnet

import (
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// trainee is a network in training.
type trainee struct {
	*Net
	flipped []float32 // every layer's weights, transposed
}

func (t *trainee) flip() {
	t.flipped = vec.Resize(t.flipped, len(t.params))
	for _, l := range t.layers() {
		vec.Transpose(l.weights(t.flipped), l.in, l.weights(t.params), l.out, l.in, l.out)
	}
}

// backprop finds the gradient of the sequence that its Runner has just taken whole.
type backprop struct {
	runner              *Runner
	net                 *trainee
	gradient            []float32
	dh, dHidden, dInput []float32
}

// rowsAtOnce keeps the operands of a product over time within the cache.
const rowsAtOnce = 128

// throughWeights adds the gradient of the weights, from row first on, that met x.
func (b *backprop) throughWeights(l layer, first int, x, dy frames.Matrix) {
	for t := 0; t < dy.Len(); t += rowsAtOnce {
		n := min(rowsAtOnce, dy.Len()-t)
		vec.AddProduct(l.weights(b.gradient)[first*l.out:], l.out, vec.Columns(x.Data[t*x.Width:], x.Width), dy.Data[t*l.out:], l.out, x.Width, n, l.out)
		if first == 0 {
			vec.AddProduct(l.bias(b.gradient), l.out, vec.View{Data: []float32{1}}, dy.Data[t*l.out:], l.out, 1, n, l.out)
		}
	}
}

// throughInputs adds the gradient of the inputs that met the weights from row first on.
func (b *backprop) throughInputs(l layer, first int, dx, dy frames.Matrix) {
	vec.AddProduct(dx.Data, dx.Width, vec.Rows(dy.Data, l.out), l.weights(b.net.flipped)[first:], l.in, dy.Len(), l.out, dx.Width)
}

// run sets b.gradient from that of the outputs. If dInputs has any columns, it adds the gradient of
// that many of the first inputs to it.
func (b *backprop) run(inputs, dOutputs, dInputs frames.Matrix) {
	net, width, n := b.net, b.net.Width, inputs.Len()
	b.gradient = vec.Zeroed(b.gradient, len(net.params))
	b.dh = vec.Zeroed(b.dh, n*width)
	dh := frames.Of(b.dh, width)
	b.throughWeights(net.last, 0, frames.Of(b.runner.h, width), dOutputs)
	b.throughInputs(net.last, 0, dh, dOutputs)
	for i, block := range slices.Backward(b.runner.blocks) {
		past := -block.taps[0]
		b.dHidden = vec.Zeroed(b.dHidden, n*net.Inner)
		b.dInput = vec.Zeroed(b.dInput, len(block.held))
		dHidden := frames.Of(b.dHidden, net.Inner)
		b.throughWeights(net.merge[i], 0, frames.Of(block.hidden, net.Inner), dh)
		b.throughInputs(net.merge[i], 0, dHidden, dh)
		vec.Gate(b.dHidden, b.dHidden, block.hidden, 0)
		for k, tap := range block.taps {
			at := (past + tap) * width
			b.throughWeights(net.widen[i], k*width, frames.Of(block.held[at:], width), dHidden)
			b.throughInputs(net.widen[i], k*width, frames.Of(b.dInput[at:], width), dHidden)
		}
		vec.Add(b.dh, b.dh, b.dInput[past*width:])
	}
	b.throughWeights(net.first, 0, inputs, dh)
	if dInputs.Width > 0 {
		b.throughInputs(net.first, 0, dInputs, dh)
	}
}
