package layers

import (
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Ends is called with a group's tokens in frame t: to set their inputs, to take their outputs, or to set
// the gradient of those.
type Ends func(t, group int, values []float32)

// Forward takes n frames through the network.
func (r *Run) Forward(n int, set, take Ends) {
	shape := &r.net.shape
	r.hidden.Resize(n, r.net.places.Columns)
	r.eachGroup(n, func(s step, group, at int) {
		g, x := shape.Groups[group], r.entered[group].at(r, s)
		x.Set(r.fill(s, group, g.Tokens*g.In, set))
		tokens := r.outer.take((s.to - s.from) * g.Tokens * shape.Width)
		clear(tokens)
		r.net.enter[group].add(tokens, x)
		size := g.Tokens * shape.Width
		for t := s.from; t < s.to; t++ {
			vec.Add(r.hidden.Row(t)[at:][:size], tokens[(t-s.from)*size:], r.net.places.In(r.net.Values)[at:])
		}
	})
	r.stack.forward(r.hidden)
	r.eachGroup(n, func(s step, group, at int) {
		g, x := shape.Groups[group], r.left[group].at(r, s)
		x.Set(r.gather(s, at, g.Tokens*shape.Width))
		size := g.Tokens * g.Out
		r.ends = vec.Resize(r.ends, (s.to-s.from)*size)
		r.net.exit[group].apply(r.ends, x)
		for t := s.from; t < s.to; t++ {
			take(t, group, r.ends[(t-s.from)*size:][:size])
		}
	})
}

// Backward adds the gradient of the parameters, for that of the last Forward's outputs.
func (r *Run) Backward(gradient []float32, set Ends) {
	shape, n := &r.net.shape, r.hidden.Len()
	dy, x := &r.dOut, &r.pairs
	r.gradient = gradient
	r.eachGroup(n, func(s step, group, at int) {
		g, exit := shape.Groups[group], r.net.exit[group]
		dy.set(r.fill(s, group, g.Tokens*g.Out, set), g.Out)
		x.Set(r.left[group].at(r, s), shape.Width)
		exit.learn(gradient, x, dy)
		size := g.Tokens * shape.Width
		tokens := r.outer.take((s.to - s.from) * size)
		clear(tokens)
		exit.passBack(tokens, dy)
		for t := s.from; t < s.to; t++ {
			copy(r.hidden.Row(t)[at:][:size], tokens[(t-s.from)*size:])
		}
	})
	r.stack.backward(r.hidden)
	r.eachGroup(n, func(s step, group, at int) {
		g := shape.Groups[group]
		size := g.Tokens * shape.Width
		dy.set(r.gather(s, at, size), shape.Width)
		x.Set(r.entered[group].at(r, s), g.In)
		r.net.enter[group].learn(gradient, x, dy)
		places := r.net.places.In(gradient)[at:][:size]
		for tokens := range slices.Chunk(dy.values, size) {
			vec.Add(places, places, tokens)
		}
	})
}

// eachGroup goes through n frames in order, a step at a time. at is where a group starts in a hidden frame.
func (r *Run) eachGroup(n int, do func(s step, group, at int)) {
	shape := &r.net.shape
	for s := range r.steps(n, shape.Groups[len(shape.Groups)-1].Tokens, false) {
		at := 0
		for group, g := range shape.Groups {
			do(s, group, at)
			at += g.Tokens * shape.Width
		}
	}
}

// fill returns what set gives for a group in each frame of a step.
func (r *Run) fill(s step, group, size int, set Ends) []float32 {
	r.ends = vec.Zeroed(r.ends, (s.to-s.from)*size)
	for t := s.from; t < s.to; t++ {
		set(t, group, r.ends[(t-s.from)*size:][:size])
	}
	return r.ends
}

// gather returns a span of each hidden frame of a step.
func (r *Run) gather(s step, at, size int) []float32 {
	tokens := r.outer.take((s.to - s.from) * size)
	for t := s.from; t < s.to; t++ {
		copy(tokens[(t-s.from)*size:][:size], r.hidden.Row(t)[at:])
	}
	return tokens
}
