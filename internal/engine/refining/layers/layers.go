// Package layers holds residual networks over time and frequency, and their gradients. A frame is a few
// tokens, one for each group of neighbouring frequencies, and most weights are the same for all tokens.
package layers

import (
	"cmp"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Kind is what a layer does. Each adds its result to its input.
type Kind string

// The kinds, whose names are part of the stored format.
const (
	// Forward and Backward are a gated recurrence for each token, with time or against it.
	Forward  Kind = "forward"
	Backward Kind = "backward"
	// Across is a hidden layer that sees its token, and mixtures of the frame's others.
	Across Kind = "across"
	// Whole makes one wide token of a frame, for its inner layers.
	Whole Kind = "whole"
	// Slow runs its inner layers on every two frames' mean.
	Slow Kind = "slow"
)

// Layer is the architecture of one.
type Layer struct {
	Kind Kind
	// Width is that of its hidden values, if not that of its input.
	Width int     `json:",omitempty"`
	Inner []Layer `json:",omitempty"`
}

// Group is tokens that enter and leave through the same weights, each with so many values.
type Group struct{ Tokens, In, Out int }

// Shape is the architecture of a network. Widths, and the values of a token that enters or leaves, are multiples of vec.Lanes.
type Shape struct {
	Groups []Group
	Width  int
	Layers []Layer
	// Causal says that no output waits for a later frame.
	Causal bool
}

// Limits on a shape, far above anything useful, which bound what a damaged file can claim. A step of the
// most tokens and the greatest width still fits into a [vec.Ints].
const maxTokens, maxWidth, maxLayers, maxDepth = 64, 512, 64, 3

func validWidth(n int) bool { return n > 0 && n <= maxWidth && n%vec.Lanes == 0 }

func (s Shape) tokens() (n int) {
	for _, g := range s.Groups {
		n += g.Tokens
	}
	return n
}

// Valid reports whether a network can be built.
func (s Shape) Valid() bool {
	for _, g := range s.Groups {
		if g.Tokens < 1 || g.Tokens > maxTokens || !validWidth(g.In) || !validWidth(g.Out) {
			return false
		}
	}
	tokens := s.tokens()
	return tokens <= maxTokens && validWidth(tokens) && validWidth(s.Width) && s.validLayers(s.Layers, 1)
}

func (s Shape) validLayers(layers []Layer, depth int) bool {
	if len(layers) > maxLayers || len(layers) > 0 && depth > maxDepth {
		return false
	}
	for _, l := range layers {
		if !s.allows(l) || !s.validLayers(l.Inner, depth+1) {
			return false
		}
	}
	return true
}

func (s Shape) allows(l Layer) bool {
	if l.Width != 0 && !validWidth(l.Width) {
		return false
	}
	if l.Kind == Backward {
		return !s.Causal
	}
	return slices.Contains([]Kind{Forward, Across, Whole, Slow}, l.Kind)
}

// layout is the size of a frame where a layer stands.
type layout struct {
	tokens, width int
	causal        bool
}

// layer is the weights of a layer, which goroutines share.
type layer interface{ newPass(r *Run) pass }

// pass is a layer at work on one sequence. A frame is a row of x.
type pass interface {
	reset()
	// forward changes x in place.
	forward(x frames.Matrix)
	// backward turns the gradient of the last forward's output into that of its input.
	backward(dx frames.Matrix)
}

func (w *weights) build(layers []Layer, at layout) (built []layer) {
	for _, l := range layers {
		hidden := cmp.Or(l.Width, at.width)
		switch l.Kind {
		case Forward, Backward:
			built = append(built, newRecurrence(w, at, hidden, l.Kind == Backward))
		case Across:
			built = append(built, newAcross(w, at, hidden))
		case Whole:
			built = append(built, newWhole(w, at, hidden, l.Inner))
		case Slow:
			built = append(built, &slow{causal: at.causal, inner: w.build(l.Inner, at)})
		}
	}
	return built
}

// stack is passes, one after another.
type stack []pass

func (r *Run) newStack(layers []layer) (s stack) {
	for _, l := range layers {
		s = append(s, l.newPass(r))
	}
	return s
}

func (s stack) reset() {
	for _, p := range s {
		p.reset()
	}
}

func (s stack) forward(x frames.Matrix) {
	for _, p := range s {
		p.forward(x)
	}
}

func (s stack) backward(dx frames.Matrix) {
	for _, p := range slices.Backward(s) {
		p.backward(dx)
	}
}

// residualGain keeps what an untrained layer adds small beside its input.
const residualGain = 0.3
