package layers

import (
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// slow runs layers at half the rate, on the mean of two frames, and adds what they change to two
// frames. Those are the same two or, in a causal network, the second and the next.
type slow struct {
	causal bool
	inner  []layer
}

type slowPass struct {
	*slow
	stack          stack
	means, changes frames.Matrix
	// Between the pieces of a sequence: the last change, and any frame that waits for its second.
	change, waiting []float32
}

func (l *slow) newPass(r *Run) pass { return &slowPass{slow: l, stack: r.newStack(l.inner)} }

func (p *slowPass) reset() {
	p.stack.reset()
	p.change = p.change[:0]
	p.waiting = p.waiting[:0]
}

func (p *slowPass) forward(x frames.Matrix) {
	if x.Len() == 0 {
		return
	}
	waited := len(p.waiting) / x.Width
	p.pool(x, waited)
	p.changes.Set(p.means)
	p.stack.forward(p.changes)
	vec.Sub(p.changes.Data, p.changes.Data, p.means.Data)
	for t := range x.Len() {
		change := p.change
		if pair := p.pairOf(waited + t); pair >= 0 {
			change = p.changes.Row(pair)
		}
		vec.Add(x.Row(t)[:len(change)], x.Row(t), change)
	}
	if n := p.changes.Len(); n > 0 {
		p.change = append(p.change[:0], p.changes.Row(n-1)...)
	}
}

// pairOf returns the pair whose change a frame gets, or −1 for one of an earlier piece.
func (l *slow) pairOf(t int) int {
	if l.causal {
		return (t+1)/2 - 1
	}
	return t / 2
}

// pool sets the means. An odd frame at the end waits in a causal network, and is otherwise taken twice.
func (p *slowPass) pool(x frames.Matrix, waited int) {
	frame := func(t int) []float32 {
		if t < waited {
			return p.waiting
		}
		return x.Row(min(t-waited, x.Len()-1))
	}
	n := waited + x.Len()
	p.means.Resize(p.pairOf(n-1)+1, x.Width)
	for pair := range p.means.Len() {
		mean := p.means.Row(pair)
		vec.Affine(mean, frame(2*pair), 0.5, 0)
		vec.AddScaled(mean, mean, 0.5, frame(2*pair+1))
	}
	if p.causal && n%2 == 1 {
		p.waiting = append(p.waiting[:0], frame(n-1)...)
	} else {
		p.waiting = p.waiting[:0]
	}
}

func (p *slowPass) backward(dx frames.Matrix) {
	clear(p.changes.Data)
	for t := range dx.Len() {
		if pair := p.pairOf(t); pair >= 0 {
			vec.Add(p.changes.Row(pair), p.changes.Row(pair), dx.Row(t))
		}
	}
	p.means.Set(p.changes)
	p.stack.backward(p.means)
	vec.Sub(p.means.Data, p.means.Data, p.changes.Data)
	for t := range 2 * p.means.Len() {
		row := dx.Row(min(t, dx.Len()-1))
		vec.AddScaled(row, row, 0.5, p.means.Row(t/2))
	}
}
