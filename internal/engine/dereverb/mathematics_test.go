package dereverb

import (
	"math/cmplx"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func (s series) at(i int) complex128 { return complex(float64(s.re[i]), float64(s.im[i])) }

func (g *filter) at(lag int) complex128 { return series{g.re[:], g.im[:]}.at(lastLag - lag) }

// The weighted error must be orthogonal to every lag, but for the prior and the loading.
func TestFilterSolvesTheNormalEquationsInFloat64(t *testing.T) {
	holdToNormalEquations(t, lags)
	holdToNormalEquations(t, trebleLags)
}

func holdToNormalEquations(t *testing.T, reach int) {
	const n, lane = 1024, 5
	rng := seeded(1)
	x := series{mix.White(rng, lastLag+n), mix.White(rng, lastLag+n)}
	for i := 9; i < len(x.re); i++ {
		v := x.at(i) + (0.3+0.5i)*x.at(i-9)
		x.re[i], x.im[i] = float32(real(v)), float32(imag(v))
	}
	weights := make([]float32, n)
	for i := range weights {
		weights[i] = 0.5 + rng.Float32()
	}
	var s workspace
	s.correlate(&s.sums, x, weights, reach)
	s.solver.set(lane, &s.sums, reach)
	filters := make([]filter, vec.Lanes)
	s.solver.solve(filters)
	g := &filters[lane]
	echo := series{make([]float32, n), make([]float32, n)}
	g.predict(echo, x)
	for lag := firstLag; lag < reach; lag++ {
		sum := -complex(prior(lag), 0) * g.at(lag)
		for i, w := range weights {
			sum += complex(float64(w), 0) * (x.at(lastLag+i) - echo.at(i)) * cmplx.Conj(x.at(lastLag+i-lag))
		}
		if cmplx.Abs(sum) > 3e-4*n {
			t.Errorf("lag %d still explains %v", lag, sum)
		}
	}
	if cmplx.Abs(g.at(9)-(0.3+0.5i)) > 0.12 || filters[0] != (filter{}) {
		t.Errorf("the planted echo comes out as %v, and an empty lane as %v", g.at(9), filters[0].at(9))
	}
}

func TestTheResponseIsWhatTheFiltersDoToAnImpulse(t *testing.T) {
	for _, at := range []int{rate, 11025} {
		g, rng := newGrid(at, lastLag), seeded(2)
		r := newRoom(g, highestHz)
		for bin := 1; bin < len(r.filters)-1; bin++ {
			copy(r.filters[bin].re[:], mix.White(rng, taps))
			copy(r.filters[bin].im[:], mix.White(rng, taps))
		}
		want := make([]float32, parts*g.hop)
		for phase := range g.hop { // frames make the filters vary within a hop, so take the mean
			impulse := make([]float32, 2*len(want))
			impulse[g.hop+phase] = 1
			vec.AddScaled(want, want, -1/float32(g.hop), lessEcho(g, r.filters, impulse)[2*g.hop+phase:])
		}
		kit.Close(t, "response", response(g, r.filters), want, 1e-5)
	}
}

// lessEcho subtracts all that the filters predict, with no judge.
func lessEcho(g grid, filters []filter, samples []float32) []float32 {
	g.Reset()
	g.Write(samples, true)
	var b block
	b.analyze(g, 0, g.Frames())
	b.predict(filters)
	vec.Fill(b.trusted, 1)
	clear(b.judge.left.Data)
	b.subtract(g)
	return g.Finish(nil, g.Frames())
}

func TestConvolverAgainstASumInFloat64(t *testing.T) {
	const hop, hops = 44, 60
	c, rng := newConvolver(hop), seeded(3)
	h := mix.White(rng, parts*hop)
	c.setResponse(h)
	x := slices.Concat(make([]float32, len(h)+hop), mix.White(rng, hops*hop))
	echo, want := make([]float32, hop), make([]float64, hop)
	for now := len(h) + hop; now < len(x); now += hop {
		c.hear(x[now-c.size : now])
		c.predict(echo)
		clear(want)
		for i := range want {
			for k, weight := range h {
				want[i] += float64(weight) * float64(x[now+i-hop-k])
			}
		}
		kit.Close(t, "echo", echo, want, 1e-3)
	}
}
