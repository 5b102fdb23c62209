package layers

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func everyKind(causal bool) Shape {
	second := Backward
	if causal {
		second = Forward
	}
	inner := []Layer{{Kind: Forward, Width: 32}, {Kind: second}, {Kind: Whole, Width: 32, Inner: []Layer{{Kind: second}, {Kind: Across}}}}
	return Shape{
		Groups: []Group{{Tokens: 12, In: 32, Out: 16}, {Tokens: 4, In: 16, Out: 32}}, Width: 16, Causal: causal,
		Layers: []Layer{{Kind: Across, Width: 32}, {Kind: Slow, Inner: inner}, {Kind: Forward}},
	}
}

func drawn(s Shape) *Net {
	n := New(s)
	n.Draw(rand.New(rand.NewPCG(1, 1)))
	for _, exit := range n.exit { // as large as a trained one
		vec.Affine(exit.matrix.In(n.Values), exit.matrix.In(n.Values), 50, 0)
	}
	n.Prepare(true)
	return n
}

// noise sets values that depend only on the frame and the group.
func noise(seed uint64) Ends {
	return func(t, group int, values []float32) {
		copy(values, mix.White(rand.New(rand.NewPCG(seed, uint64(2*t+group))), len(values)))
	}
}

// outputs takes n frames from the first through a run, and returns what comes out by frame and group.
func outputs(r *Run, first, n int) []float32 {
	all := make([][]float32, 2*n)
	r.Forward(n, func(t, group int, values []float32) { noise(1)(first+t, group, values) },
		func(t, group int, values []float32) { all[2*t+group] = slices.Clone(values) })
	return slices.Concat(all...)
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	const n = 71 // odd, and more than one step of the whole frame's layers
	for _, causal := range []bool{false, true} {
		net := drawn(everyKind(causal))
		run := net.NewRun(Learning)
		loss := func() float64 { // half the sum of the squares
			net.Prepare(true)
			run.Reset()
			y := vec.Convert[float64](outputs(run, 0, n))
			return floats.Dot(y, y) / 2
		}
		y, gradient := outputs(run, 0, n), make([]float32, net.Size())
		run.Backward(gradient, func(t, group int, values []float32) { copy(values, y[t*len(y)/n+group*12*16:]) })
		for i, part := range net.Parts {
			values, slope := part.In(net.Values), part.In(gradient)
			old, size := slices.Clone(values), math.Sqrt(float64(vec.Dot(slope, slope)))
			var rise, way float64
			for k := range 12 { // one alone drowns in the rounding to integers
				step := min(0.5, 4/size) * (1 + float64(k)/12)
				vec.AddScaled(values, old, float32(step/size), slope)
				rise += loss()
				vec.AddScaled(values, old, float32(-step/size), slope)
				rise -= loss()
				way += 2 * step
			}
			copy(values, old)
			kit.Close(t, fmt.Sprint("part ", i), []float64{rise / way / size}, []float64{1}, 0.05)
			if slices.Contains(slope, 0) { // a step along the gradient cannot tell that
				t.Errorf("part %d has a weight without a gradient", i)
			}
		}
	}
}

func TestARecurrenceFollowsItsEquationsInFloat64(t *testing.T) {
	const width, n = 16, 40
	var w weights
	l := newRecurrence(&w, layout{tokens: 1, width: width}, width, true)
	net := &Net{weights: w}
	net.Draw(rand.New(rand.NewPCG(2, 2)))
	w.Values = net.Values
	net.Prepare(false)
	x := frames.Of(mix.White(rand.New(rand.NewPCG(3, 3)), n*width), width)
	want := vec.Convert[float64](x.Data)
	times := func(v []float64, l *linear, j int) (sum float64) {
		for i, value := range v {
			sum += value * float64(l.matrix.In(w.Values)[i*width+j])
		}
		if l.bias.Columns > 0 {
			sum += float64(l.bias.In(w.Values)[j])
		}
		return sum
	}
	h := make([]float64, width)
	for t := n - 1; t >= 0; t-- {
		row, last := want[t*width:][:width], slices.Clone(h)
		for j := range h {
			c := math.Tanh(times(row, l.candidate, j) + times(last, l.ownCandidate, j))
			h[j] += (c - h[j]) / (1 + math.Exp(times(row, l.gate, j)+times(last, l.ownGate, j)))
		}
		for j := range row {
			row[j] += times(h, l.out, j)
		}
	}
	pass := l.newPass(&Run{})
	pass.reset()
	pass.forward(x)
	kit.Close(t, "outputs", x.Data, want, 1e-3)
}

func TestACausalNetworkTakesPiecesOfAnySize(t *testing.T) {
	const n = 23
	net := drawn(everyKind(true))
	want := outputs(net.NewRun(InPieces), 0, n)
	kit.Close(t, "at once", outputs(net.NewRun(AtOnce), 0, n), want, 0.02)
	run, first := net.NewRun(InPieces), 0
	var got []float32
	for _, size := range []int{1, 0, 1, 1, 4, 3, 2, 11} {
		got = append(got, outputs(run, first, size)...)
		first += size
	}
	kit.Close(t, "pieces", got, want, 0)
}

func TestStoredParametersComeBack(t *testing.T) {
	net, other := drawn(everyKind(false)), New(everyKind(false))
	data := net.Encode()
	kit.Check(t, other.Load(data))
	kit.Close(t, "parameters", other.Values, net.Values, 1e-4)
	if other.Load(data[2:]) == nil || other.Load(slices.Repeat([]byte{0xff}, len(data))) == nil {
		t.Error("too few parameters, or ones that are no numbers, are taken")
	}
}
