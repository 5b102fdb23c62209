package layers

import (
	"math"
	"math/rand/v2"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// across is a hidden layer that also sees the frame's other tokens:
//
//	x ← x + max(0, x·U + (A·x)·V + b)·Wo
//
// Every vec.Lanes values of the tokens have an A of their own. A frame of one token has none.
type across struct {
	layout
	all              *weights
	hidden           int
	own, others, out *linear
	mixtures         []Part
}

func newAcross(w *weights, at layout, hidden int) *across {
	l := &across{layout: at, all: w, hidden: hidden}
	l.own = w.hidden(at.width, hidden, 1).biased()
	l.out = w.hidden(hidden, at.width, residualGain)
	if at.tokens == 1 {
		return l
	}
	l.others = w.hidden(at.width, hidden, 1)
	for i := range at.width / vec.Lanes {
		l.mixtures = append(l.mixtures, w.claim(at.tokens, at.tokens, firstMixture(i)))
	}
	return l
}

// firstMixture starts the mixtures, in turn, as the token below, the one above, the near ones and the far ones.
func firstMixture(i int) func(*rand.Rand, int, int) float64 {
	const jitter, near, far = 0.03, 2, 8
	return func(rng *rand.Rand, to, from int) float64 {
		distance := math.Abs(float64(to - from))
		weight := jitter * rng.NormFloat64()
		switch {
		case i%4 == 0 && from == to-1, i%4 == 1 && from == to+1:
			weight++
		case i%4 == 2:
			weight += math.Exp(-distance/near) / near
		case i%4 == 3:
			weight += math.Exp(-distance/far) / far
		}
		return weight
	}
}

type acrossPass struct {
	*across
	run  *Run
	kept kept[acrossStep]
}

type acrossStep struct {
	x, mixed, positive vec.Ints
	sums               []float32
	transposed         []float32 // each frame of x, with a row for each of a token's values
}

func (l *across) newPass(r *Run) pass { return &acrossPass{across: l, run: r} }

func (p *acrossPass) reset() {}

func (p *acrossPass) forward(x frames.Matrix) {
	r := p.run
	for s := range r.steps(x.Len(), p.tokens, false) {
		k, in := p.kept.at(r, s), s.of(x)
		k.sums = vec.Resize(k.sums, (s.to-s.from)*p.tokens*p.hidden)
		k.x.Set(in)
		p.own.apply(k.sums, &k.x)
		if p.others != nil {
			k.mixed.Set(p.mix(in))
			p.others.add(k.sums, &k.mixed)
		}
		if p.others != nil && r.use == Learning {
			k.transposed = vec.Resize(k.transposed, len(in))
			for at := 0; at < len(in); at += x.Width {
				vec.Transpose(k.transposed[at:], p.tokens, in[at:], p.width, p.tokens, p.width)
			}
		}
		k.positive.SetPositive(k.sums)
		p.out.add(in, &k.positive)
	}
}

func (p *acrossPass) mix(x []float32) []float32 {
	mixed := p.run.outer.take(len(x))
	for frame := 0; frame < len(x); frame += p.tokens * p.width {
		for i, a := range p.mixtures {
			at := frame + i*vec.Lanes
			vec.Product(mixed[at:], p.width, vec.Rows(a.In(p.all.Values), p.tokens), x[at:], p.width, p.tokens, p.tokens, vec.Lanes)
		}
	}
	return mixed
}

func (p *acrossPass) backward(dx frames.Matrix) {
	r := p.run
	dy, dSums, x := &r.dOut, &r.dSums, &r.pairs
	for s := range r.steps(dx.Len(), p.tokens, false) {
		k := p.kept.at(r, s)
		dy.set(s.of(dx), p.width)
		x.Set(&k.positive, p.hidden)
		p.out.learn(r.gradient, x, dy)
		sums := r.outer.take(len(k.sums))
		clear(sums)
		p.out.passBack(sums, dy)
		vec.Gate(sums, sums, k.sums, 0)
		dSums.set(sums, p.hidden)
		x.Set(&k.x, p.width)
		p.own.learn(r.gradient, x, dSums)
		p.own.passBack(s.of(dx), dSums)
		if p.others == nil {
			continue
		}
		x.Set(&k.mixed, p.width)
		p.others.learn(r.gradient, x, dSums)
		dMixed := r.inner.take(len(k.transposed))
		clear(dMixed)
		p.others.passBack(dMixed, dSums)
		p.unmix(s.of(dx), dMixed, k.transposed)
	}
}

func (p *acrossPass) unmix(dx, dMixed, transposed []float32) {
	n := p.tokens
	for frame := 0; frame < len(dx); frame += n * p.width {
		for i, a := range p.mixtures {
			at := frame + i*vec.Lanes
			vec.AddProduct(dx[at:], p.width, vec.Columns(a.In(p.all.Values), n), dMixed[at:], p.width, n, n, vec.Lanes)
			vec.AddProduct(a.In(p.run.gradient), n, vec.Rows(dMixed[at:], p.width), transposed[frame+i*vec.Lanes*n:], n, n, vec.Lanes, n)
		}
	}
}
