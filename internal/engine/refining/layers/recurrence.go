package layers

import (
	"math/rand/v2"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// recurrence is a gated recurrent unit without a reset gate, for each token by itself:
//
//	c = tanh(x·Wc + h·Uc + bc),  d = 1 + e^(x·Wd + h·Ud + bd),  h ← h + (c − h)/d,  x ← x + h·Wo
type recurrence struct {
	layout
	hidden                int
	reverse               bool
	candidate, gate, out  *linear
	ownCandidate, ownGate *linear
}

func newRecurrence(w *weights, at layout, hidden int, reverse bool) *recurrence {
	l := &recurrence{layout: at, hidden: hidden, reverse: reverse}
	l.candidate = w.hidden(at.width, hidden, 1).biased()
	l.gate = w.hidden(at.width, hidden, 0.5)
	l.gate.bias = w.claim(1, hidden, func(_ *rand.Rand, _, unit int) float64 {
		const shortest, longest = -1.5, 3.5 // memories start at one frame to over thirty
		return shortest + (longest-shortest)*float64(unit)/float64(hidden)
	})
	l.ownCandidate = w.hidden(hidden, hidden, 0.5)
	l.ownGate = w.hidden(hidden, hidden, residualGain)
	l.out = w.hidden(hidden, at.width, residualGain)
	return l
}

type recurrencePass struct {
	*recurrence
	run   *Run
	state []float32
	ints  vec.Ints // of the state
	kept  kept[recurrenceStep]
}

// recurrenceStep has a row for each frame of c, of d, and of h after it.
type recurrenceStep struct {
	x       vec.Ints
	c, d, h frames.Matrix
}

func (l *recurrence) newPass(r *Run) pass { return &recurrencePass{recurrence: l, run: r} }

func (p *recurrencePass) reset() {
	p.state = vec.Zeroed(p.state, p.tokens*p.hidden)
	p.ints.Set(p.state)
}

// inOrder returns the ith of n frames in the layer's direction.
func (l *recurrence) inOrder(i, n int) int {
	if l.reverse {
		return n - 1 - i
	}
	return i
}

func (p *recurrencePass) forward(x frames.Matrix) {
	for s := range p.run.steps(x.Len(), p.tokens, p.reverse) {
		k, n := p.kept.at(p.run, s), s.to-s.from
		k.c.Resize(n, len(p.state))
		k.d.Resize(n, len(p.state))
		k.h.Resize(n, len(p.state))
		k.x.Set(s.of(x))
		p.candidate.apply(k.c.Data, &k.x)
		p.gate.apply(k.d.Data, &k.x)
		last := p.state
		for i := range n {
			t := p.inOrder(i, n)
			p.advance(k.h.Row(t), last, k.c.Row(t), k.d.Row(t))
			last = k.h.Row(t)
		}
		copy(p.state, last)
		states := &p.ints
		if n > 1 {
			states = &p.run.ints
			states.Set(k.h.Data)
		}
		p.out.add(s.of(x), states)
	}
}

// advance takes one frame. c and d come with the input's share of their sums.
func (p *recurrencePass) advance(h, last, c, d []float32) {
	p.ownCandidate.add(c, &p.ints)
	p.ownGate.add(d, &p.ints)
	vec.Recur(h, last, c, d)
	p.ints.Set(h)
}

func (p *recurrencePass) backward(dx frames.Matrix) {
	r, size := p.run, len(p.state)
	dy, dc, dd := &r.dOut, &r.dSums, &r.dGates
	carry := r.carried.take(size) // the gradient of the state
	clear(carry)
	for s := range r.steps(dx.Len(), p.tokens, !p.reverse) {
		k, n := p.kept.at(r, s), s.to-s.from
		dy.set(s.of(dx), p.width)
		r.ints.Set(k.h.Data)
		r.pairs.Set(&r.ints, p.hidden)
		p.out.learn(r.gradient, &r.pairs, dy)
		dh := frames.Of(r.outer.take(n*size), size)
		clear(dh.Data)
		p.out.passBack(dh.Data, dy)
		for i := n - 1; i >= 0; i-- {
			t := p.inOrder(i, n)
			vec.Add(carry, carry, dh.Row(t))
			p.retreat(carry, k.h.Row(t), k.c.Row(t), k.d.Row(t))
		}
		if n > 1 { // otherwise retreat has just set them
			dc.set(k.c.Data, p.hidden)
			dd.set(k.d.Data, p.hidden)
		}
		p.learnFromStates(s, dx.Len())
		r.pairs.Set(&k.x, p.width)
		p.candidate.learn(r.gradient, &r.pairs, dc)
		p.gate.learn(r.gradient, &r.pairs, dd)
		p.candidate.passBack(s.of(dx), dc)
		p.gate.passBack(s.of(dx), dd)
	}
}

// retreat takes the gradient of a frame's state to the state before, and replaces c and d by the gradients of their sums.
func (p *recurrencePass) retreat(carry, h, c, d []float32) {
	r := p.run
	through := r.inner.take(len(c)) // the gradient of c
	vec.Div(through, carry, d)
	vec.Sub(carry, carry, through)
	vec.Sub(d, h, c)
	vec.Mul(d, d, through)
	vec.Mul(c, c, c)
	vec.Mul(c, c, through)
	vec.Sub(c, through, c)
	r.dSums.set(c, p.hidden)
	r.dGates.set(d, p.hidden)
	p.ownCandidate.passBack(carry, &r.dSums)
	p.ownGate.passBack(carry, &r.dGates)
}

// learnFromStates adds the gradient of the weights that met the state before each frame of a step.
func (p *recurrencePass) learnFromStates(s step, total int) {
	r, size := p.run, len(p.state)
	h := p.kept[s.number].h.Data
	before := r.outer.take(len(h))
	first := before[:size]
	if p.reverse {
		copy(before, h[size:])
		first = before[len(h)-size:]
	} else {
		copy(before[size:], h)
	}
	switch {
	case p.reverse && s.to < total:
		copy(first, p.kept[s.number+1].h.Data)
	case !p.reverse && s.from > 0:
		earlier := p.kept[s.number-1].h
		copy(first, earlier.Row(earlier.Len()-1))
	default:
		clear(first)
	}
	r.ints.Set(before)
	r.pairs.Set(&r.ints, p.hidden)
	p.ownCandidate.learn(r.gradient, &r.pairs, &r.dSums)
	p.ownGate.learn(r.gradient, &r.pairs, &r.dGates)
}
