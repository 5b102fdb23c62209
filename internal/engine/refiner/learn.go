package refiner

import (
	"context"
	"math"

	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Example is a sequence to learn from.
type Example interface {
	// Inputs returns its rows of inputs.
	Inputs() []float32
	// Loss returns the loss of the outputs, and replaces them by its gradient.
	Loss(outputs []float32) float64
}

// Learner trains a network by AdamW.
type Learner struct {
	net                   *Net
	flipped               []float32 // every layer's weights, transposed
	slots                 []*backprop
	mean, square, scratch []float32
	steps                 int
}

type backprop struct {
	*Runner
	gradient            []float32
	dh, dHidden, dInput []float32
	loss                float64
}

// NewLearner returns a Learner that changes n.
func NewLearner(n *Net) *Learner {
	size := len(n.params)
	return &Learner{net: n, flipped: vec.New(size), mean: vec.New(size), square: vec.New(size), scratch: vec.New(size)}
}

// gradient returns the sum of the examples' gradients and losses, the same for any number of workers.
func (l *Learner) gradient(ctx context.Context, batch []Example, workers int) ([]float32, float64, error) {
	net := l.net
	for _, layer := range append(append([]layer{net.last}, net.widen...), net.merge...) {
		vec.Transpose(layer.weights(l.flipped), layer.in, layer.weights(net.params), layer.out, layer.in, layer.out)
	}
	for len(l.slots) < len(batch) {
		l.slots = append(l.slots, &backprop{Runner: NewRunner(net), gradient: vec.New(len(net.params))})
	}
	err := parallel.For(ctx, len(batch), workers, func(_, i int) error {
		l.slots[i].run(batch[i], l.flipped)
		return nil
	})
	sum := l.slots[0]
	for _, slot := range l.slots[1:len(batch)] {
		vec.Add(sum.gradient, sum.gradient, slot.gradient)
		sum.loss += slot.loss
	}
	return sum.gradient, sum.loss, err
}

// Step learns from one batch, and returns its loss.
func (l *Learner) Step(ctx context.Context, batch []Example, rate float64, workers int) (float64, error) {
	const meanMemory, squareMemory, decay = 0.9, 0.99, 0.02
	g, loss, err := l.gradient(ctx, batch, workers)
	if err != nil {
		return 0, err
	}
	l.steps++
	// Every batch's gradient counts the same, so that one wild example cannot upset the weights.
	vec.Affine(g, g, float32(math.Sqrt(float64(len(g))/(float64(vec.Dot(g, g))+1e-12))), 0)
	vec.Affine(l.mean, l.mean, meanMemory, 1e-20) // the constants keep idle weights' sums from going subnormal
	vec.AddScaled(l.mean, l.mean, 1-meanMemory, g)
	vec.Mul(g, g, g)
	vec.Affine(l.square, l.square, squareMemory, 1e-12)
	vec.AddScaled(l.square, l.square, 1-squareMemory, g)
	vec.Sqrt(l.scratch, l.square)
	vec.Div(l.scratch, l.mean, l.scratch)
	unbias := math.Sqrt(1-math.Pow(squareMemory, float64(l.steps))) / (1 - math.Pow(meanMemory, float64(l.steps)))
	vec.Affine(l.net.params, l.net.params, float32(1-rate*decay), 0)
	vec.AddScaled(l.net.params, l.net.params, float32(-rate*unbias), l.scratch)
	return loss, nil
}

func (b *backprop) run(example Example, flipped []float32) {
	net, width, inputs := b.net, b.net.Width, example.Inputs()
	b.Reset()
	dOut, n := b.Run(inputs, true), len(inputs)/net.Inputs
	b.loss = example.Loss(dOut)
	clear(b.gradient)

	// back handles the part of a layer that forward did: the weights' gradient, and dx if it is given.
	back := func(l layer, first int, x, dx []float32, in int, dy []float32) {
		vec.Product(l.weights(b.gradient)[first*l.out:], l.out, vec.Columns(x, in), dy, l.out, in, n, l.out)
		for t, bias := 0, l.bias(b.gradient); first == 0 && t < n; t++ {
			vec.Add(bias, bias, dy[t*l.out:])
		}
		if dx != nil {
			vec.AddProduct(dx, in, vec.Rows(dy, l.out), l.weights(flipped)[first:], l.in, n, l.out, in)
		}
	}
	b.dh = vec.Zeroed(b.dh, n*width)
	back(net.last, 0, b.h, b.dh, width, dOut)
	for i := len(net.Taps) - 1; i >= 0; i-- {
		block, past := &b.blocks[i], -net.Taps[i][0]
		b.dHidden = vec.Zeroed(b.dHidden, n*net.Inner)
		b.dInput = vec.Zeroed(b.dInput, len(block.held))
		back(net.merge[i], 0, block.hidden, b.dHidden, net.Inner, b.dh)
		vec.Gate(b.dHidden, b.dHidden, block.hidden, 0)
		for k, tap := range net.Taps[i] {
			at := (past + tap) * width
			back(net.widen[i], k*width, block.held[at:], b.dInput[at:], width, b.dHidden)
		}
		vec.Add(b.dh, b.dh, b.dInput[past*width:])
	}
	back(net.first, 0, inputs, nil, net.Inputs, b.dh)
}
