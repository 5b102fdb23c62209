package layers

import (
	"iter"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Use is what a Run is for.
type Use int

// The uses.
const (
	// AtOnce takes a sequence at once.
	AtOnce Use = iota
	// InPieces takes a causal network's sequence in pieces, on whose sizes nothing depends.
	InPieces
	// Learning is like AtOnce, and keeps what [Run.Backward] needs.
	Learning
)

// Run takes sequences through a network.
type Run struct {
	net    *Net
	use    Use
	stack  stack
	hidden frames.Matrix
	// entered and left are, by group, the tokens on their way in and out.
	entered, left []kept[vec.Ints]
	ends          []float32

	// The passes share these, one pass at a time.
	gradient []float32
	// outer lasts for a step, inner for a part of one, and carried from step to step.
	outer, inner, carried scratch
	// These are the gradients of a layer's output, of its hidden sums, and of its gates' sums.
	dOut, dSums, dGates operand
	ints                vec.Ints
	pairs               vec.Pairs
}

// NewRun returns a Run at the start of a sequence.
func (n *Net) NewRun(use Use) *Run {
	r := &Run{net: n, use: use}
	r.stack = r.newStack(n.layers)
	r.entered = make([]kept[vec.Ints], len(n.enter))
	r.left = make([]kept[vec.Ints], len(n.exit))
	r.Reset()
	return r
}

// Reset starts a new sequence.
func (r *Run) Reset() { r.stack.reset() }

type scratch []float32

// take returns n values of no particular content.
func (s *scratch) take(n int) []float32 {
	*s = vec.Resize(*s, n)
	return *s
}

// stepTokens go through a product together: enough to fill its tiles, and few enough for the first-level cache.
const stepTokens = 32

// StepFrames is the most frames by which [Run.Forward] is ahead with one group, against another.
const StepFrames = stepTokens

// step is frames that a layer takes together.
type step struct{ number, from, to int }

func (s step) of(m frames.Matrix) []float32 { return m.Span(s.from, s.to).Data }

// steps cuts n frames of so many tokens into steps.
func (r *Run) steps(n, tokens int, reverse bool) iter.Seq[step] {
	span := max(1, stepTokens/tokens)
	if r.use == InPieces { // the rounding of a step depends on all of it
		span = 1
	}
	count := (n + span - 1) / span
	return func(yield func(step) bool) {
		for i := range count {
			if reverse {
				i = count - 1 - i
			}
			if !yield(step{i, i * span, min(n, (i+1)*span)}) {
				return
			}
		}
	}
}

// kept is what a layer works out in a step. Only a Run that learns has one for each.
type kept[T any] []T

func (k *kept[T]) at(r *Run, s step) *T {
	if r.use != Learning {
		s.number = 0
	}
	for len(*k) <= s.number {
		*k = append(*k, *new(T))
	}
	return &(*k)[s.number]
}
