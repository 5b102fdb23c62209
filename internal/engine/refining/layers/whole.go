package layers

import (
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// squeezed is how many values each token gives to, and gets from, the whole frame's token.
const squeezed = vec.Lanes

// whole takes a frame through layers as one token. Those have many weights for their time, and can
// learn what spans the spectrum, such as a pitch or a phone.
type whole struct {
	layout
	hidden                       int
	squeeze, join, split, spread *linear
	inner                        []layer
}

func newWhole(w *weights, at layout, hidden int, inner []Layer) *whole {
	l := &whole{layout: at, hidden: hidden}
	l.squeeze = w.hidden(at.width, squeezed, 1).biased()
	l.join = w.hidden(at.tokens*squeezed, hidden, 1).biased()
	l.inner = w.build(inner, layout{1, hidden, at.causal})
	l.split = w.hidden(hidden, at.tokens*squeezed, 0.7).biased()
	l.spread = w.hidden(squeezed, at.width, residualGain)
	return l
}

type wholePass struct {
	*whole
	run                  *Run
	stack                stack
	narrow, joined       frames.Matrix
	squeezing, joining   mapping
	splitting, spreading mapping
}

func (l *whole) newPass(r *Run) pass {
	return &wholePass{
		whole: l, run: r, stack: r.newStack(l.inner),
		squeezing: mapping{linear: l.squeeze, tokens: l.tokens},
		joining:   mapping{linear: l.join, tokens: 1},
		splitting: mapping{linear: l.split, tokens: 1},
		spreading: mapping{linear: l.spread, tokens: l.tokens},
	}
}

func (p *wholePass) reset() { p.stack.reset() }

func (p *wholePass) forward(x frames.Matrix) {
	p.narrow.Resize(x.Len(), p.tokens*squeezed)
	p.joined.Resize(x.Len(), p.hidden)
	p.squeezing.forward(p.run, p.narrow, x)
	p.joining.forward(p.run, p.joined, p.narrow)
	p.stack.forward(p.joined)
	p.splitting.forward(p.run, p.narrow, p.joined)
	p.spreading.forward(p.run, x, p.narrow)
}

func (p *wholePass) backward(dx frames.Matrix) {
	clear(p.narrow.Data)
	clear(p.joined.Data)
	p.spreading.backward(p.run, p.narrow, dx)
	p.splitting.backward(p.run, p.joined, p.narrow)
	p.stack.backward(p.joined)
	clear(p.narrow.Data)
	p.joining.backward(p.run, p.narrow, p.joined)
	p.squeezing.backward(p.run, dx, p.narrow)
}

// mapping is a linear over a whole sequence. With a bias it sets its outputs, and without one it adds to them.
type mapping struct {
	*linear
	tokens int
	inputs kept[vec.Ints]
}

func (m *mapping) forward(r *Run, y, x frames.Matrix) {
	for s := range r.steps(x.Len(), m.tokens, false) {
		in := m.inputs.at(r, s)
		in.Set(s.of(x))
		if m.bias.Columns > 0 {
			m.apply(s.of(y), in)
		} else {
			m.add(s.of(y), in)
		}
	}
}

// backward adds to dx.
func (m *mapping) backward(r *Run, dx, dy frames.Matrix) {
	for s := range r.steps(dx.Len(), m.tokens, false) {
		r.dOut.set(s.of(dy), m.matrix.Columns)
		r.pairs.Set(m.inputs.at(r, s), m.matrix.Rows)
		m.learn(r.gradient, &r.pairs, &r.dOut)
		m.passBack(s.of(dx), &r.dOut)
	}
}
