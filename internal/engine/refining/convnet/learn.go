package convnet

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Example is a sequence to learn from.
type Example interface {
	// Inputs returns its rows of inputs, and whether they are a live stream's.
	Inputs() (inputs frames.Matrix, live bool)
	// Loss returns the loss of the outputs, and replaces them by its gradient.
	Loss(outputs frames.Matrix) float64
}

// Learner trains a Stack.
type Learner struct {
	stack      Stack
	optimizers []*optimizer  // the trunk's, and any patch network's
	workspaces []*workspace  // for each worker
	gradients  [][][]float32 // by example and network
	steps      int
}

type workspace struct {
	runner    *StackRunner
	backprops []backprop
}

// NewLearner returns a Learner that changes the Stack's networks.
func NewLearner(s Stack) *Learner {
	l := &Learner{stack: s, optimizers: []*optimizer{newOptimizer(s.Trunk)}}
	if s.Patch != nil {
		l.optimizers = append(l.optimizers, newOptimizer(s.Patch))
	}
	return l
}

func (l *Learner) newWorkspace() *workspace {
	w := &workspace{runner: NewStackRunner(l.stack)}
	for i, o := range l.optimizers {
		w.backprops = append(w.backprops, backprop{runner: []*Runner{w.runner.trunk, w.runner.patch}[i], net: o.trainee})
	}
	return w
}

// learn returns an example's loss, and leaves its gradient for each network in gradients.
func (w *workspace) learn(example Example, gradients [][]float32) float64 {
	inputs, live := example.Inputs()
	w.runner.Reset(live)
	outputs := w.runner.Run(inputs, true)
	loss := example.Loss(outputs)
	for i := range w.backprops {
		w.backprops[i].gradient = gradients[i]
	}
	if w.runner.patch != nil {
		byPatch := frames.Of(outputs.Data, patchWidth)
		w.backprops[1].run(w.runner.patchInputs, byPatch, byPatch) // the trunk's outputs count directly too
	}
	w.backprops[0].run(inputs, outputs, frames.Matrix{})
	for i := range w.backprops {
		gradients[i] = w.backprops[i].gradient
	}
	return loss
}

// gradient returns the sum of the examples' gradients and losses, the same for any number of workers.
func (l *Learner) gradient(ctx context.Context, batch []Example, workers int) ([][]float32, float64, error) {
	for _, o := range l.optimizers {
		o.flip()
	}
	for len(l.workspaces) < max(workers, 1) {
		l.workspaces = append(l.workspaces, l.newWorkspace())
	}
	for len(l.gradients) < len(batch) {
		l.gradients = append(l.gradients, make([][]float32, len(l.optimizers)))
	}
	losses := make([]float64, len(batch))
	err := parallel.For(ctx, len(batch), workers, func(worker, i int) error {
		losses[i] = l.workspaces[worker].learn(batch[i], l.gradients[i])
		return nil
	})
	if err != nil {
		return nil, 0, err
	}
	for _, other := range l.gradients[1:len(batch)] {
		for i, sum := range l.gradients[0] {
			vec.Add(sum, sum, other[i])
		}
	}
	return l.gradients[0], floats.Sum(losses), nil
}

// Step learns from one batch, and returns its loss.
func (l *Learner) Step(ctx context.Context, batch []Example, rate float64, workers int) (float64, error) {
	gradients, loss, err := l.gradient(ctx, batch, workers)
	if err != nil {
		return 0, err
	}
	l.steps++
	for i, o := range l.optimizers {
		if err := o.update(ctx, gradients[i], rate, l.steps, workers); err != nil {
			return 0, err
		}
	}
	return loss, nil
}

func (l *Learner) vectors() (all [][]float32) {
	for _, o := range l.optimizers {
		all = append(all, o.params, o.mean, o.square)
	}
	return all
}

// State returns the weights and all else that [Learner.Restore] needs.
func (l *Learner) State() []byte { return store.AppendFloats(nil, slices.Concat(l.vectors()...)) }

// Restore goes back to the state after so many steps.
func (l *Learner) Restore(state []byte, steps int) error {
	if len(state) != len(l.State()) {
		return errors.New("the checkpoint is of another network")
	}
	values := store.Floats(nil, state)
	for _, vector := range l.vectors() {
		values = values[copy(vector, values):]
	}
	l.steps = steps
	return nil
}
