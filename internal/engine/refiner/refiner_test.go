package refiner

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

var small = Shape{Inputs: 5, Outputs: 1, Width: 16, Inner: 32, Taps: [][]int{{-1, 0, 2}, {-4, 0, 1}}}

// echo wants the first input of the next frame.
type echo []float32

func (e echo) Inputs() []float32 { return e }

func (e echo) Loss(outputs []float32) (loss float64) {
	for t := range len(outputs) / vec.Lanes {
		row := vec.At(outputs, t)
		if 5*(t+1) < len(e) {
			row[0] -= e[5*(t+1)]
		}
		loss += float64(row[0]*row[0]) / 2
		clear(row[1:])
	}
	return loss
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	net, example := New(small, rng), echo(mix.White(rng, 5*13))
	gradient, _, err := NewLearner(net).gradient(t.Context(), []Example{example}, 1)
	kit.Check(t, err)
	for i := 0; i < len(net.params); i += 7 {
		loss := func(step float32) float64 {
			defer func(old float32) { net.params[i] = old }(net.params[i])
			net.params[i] += step
			return example.Loss(NewRunner(net).Run(example, true))
		}
		want := (loss(1e-3) - loss(-1e-3)) / 2e-3
		kit.Close(t, "gradient", gradient[i:i+1], []float64{want}, 3e-3+0.02*math.Abs(want))
	}
}

func TestLearnsAndStreams(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	net := New(small, rng)
	learner, loss := NewLearner(net), 0.0
	for range 300 {
		loss = kit.Must(learner.Step(t.Context(), []Example{echo(mix.White(rng, 5*50)), echo(mix.White(rng, 5*50))}, 0.005, 2))
	}
	if loss > 2 { // it starts at 50
		t.Errorf("the loss stays at %g", loss)
	}
	inputs, runner := mix.White(rng, 5*30), NewRunner(kit.Must(Decode(kit.Must(net.Encode()))))
	var got []float32
	for frame := range slices.Chunk(inputs, 5) {
		got = append(got, runner.Run(frame, false)...)
	}
	if len(got) != (30-3)*vec.Lanes { // the taps look 2 and 1 frames ahead
		t.Errorf("%d values before the end", len(got))
	}
	kit.Close(t, "streamed", append(got, runner.Run(nil, true)...), NewRunner(net).Run(inputs, true), 0)
}
