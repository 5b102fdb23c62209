package layers

import (
	"math/rand/v2"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Net is a network. Goroutines may share it, each with its own [Run].
type Net struct {
	weights
	shape       Shape
	places      Part // is added to the tokens as they enter, so that shared weights know where they are
	enter, exit []*linear
	layers      []layer
}

// New returns a network of a valid shape, which has no parameters yet.
func New(s Shape) *Net {
	const placeSize, exitGain = 0.1, 0.02 // an untrained network gives next to zeros
	n := &Net{shape: s}
	n.places = n.claim(1, s.tokens()*s.Width, normal(placeSize))
	for _, g := range s.Groups {
		n.enter = append(n.enter, n.linear(g.In, s.Width, 1))
		n.exit = append(n.exit, n.linear(s.Width, g.Out, exitGain).biased())
	}
	n.layers = n.build(s.Layers, layout{s.tokens(), s.Width, s.Causal})
	return n
}

// Size returns the number of parameters.
func (n *Net) Size() int { return n.size }

// Draw gives the network the parameters from which training starts.
func (n *Net) Draw(rng *rand.Rand) {
	n.Values = vec.New(n.size)
	for _, p := range n.Parts {
		values := p.In(n.Values)
		for i := range values {
			values[i] = float32(p.start(rng, i/p.Columns, i%p.Columns))
		}
	}
}

// Prepare takes up the Values, for runs that learn or for those that do not.
func (n *Net) Prepare(learning bool) {
	for _, l := range n.linears {
		l.prepare(learning)
	}
}
