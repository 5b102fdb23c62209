package convnet

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

const smallInputs = FineBands + 1

func smallSet(rng *rand.Rand) *Set {
	trunk := Shape{Inputs: smallInputs, Outputs: OutputWidth, Width: 16, Inner: 32, Taps: [][]int{{-1, 0, 2}, {-4, 0, 3}}, LiveBlocks: 1}
	patch := Shape{Inputs: patchInputs, Outputs: patchWidth, Width: 16, Inner: 16, Taps: [][]int{{-patches, 0, 1}}, LiveBlocks: 1}
	return &Set{Full: Stack{New(trunk, rng), New(patch, rng)}, Fast: Stack{Trunk: New(trunk, rng)}}
}

// echo wants the second head to give the spectrum of the next frame.
type echo struct {
	inputs frames.Matrix
	live   bool
}

func newEcho(rng *rand.Rand, n int, live bool) echo {
	return echo{frames.Of(mix.White(rng, n*smallInputs), smallInputs), live}
}

func (e echo) Inputs() (frames.Matrix, bool) { return e.inputs, e.live }

func (e echo) Loss(outputs frames.Matrix) (loss float64) {
	miss := make([]float32, FineBands)
	for t := range outputs.Len() {
		Head(miss, outputs.Row(t), 1)
		if t+1 < outputs.Len() {
			vec.Sub(miss, miss, e.inputs.Row(t+1))
		}
		for _, v := range miss {
			loss += float64(v) * float64(v) / 2
		}
		clear(outputs.Row(t))
		SetHead(outputs.Row(t), miss, 1)
	}
	return loss
}

func runWhole(s Stack, e echo) frames.Matrix {
	runner := NewStackRunner(s)
	runner.Reset(e.live)
	return runner.Run(e.inputs, true)
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, live := range []bool{false, true} {
		stack, example := smallSet(rng).Full, newEcho(rng, 7, live)
		gradients, _, err := NewLearner(stack).gradient(t.Context(), []Example{example}, 1)
		kit.Check(t, err)
		for k, net := range []*Net{stack.Trunk, stack.Patch} {
			for i := 0; i < len(net.params); i += 37 {
				loss := func(step float32) float64 {
					defer func(old float32) { net.params[i] = old }(net.params[i])
					net.params[i] += step
					return example.Loss(runWhole(stack, example))
				}
				want := (loss(2e-4) - loss(-2e-4)) / 4e-4
				kit.Close(t, "gradient", gradients[k][i:i+1], []float64{want}, 0.01+0.03*math.Abs(want))
			}
		}
	}
}

func TestOrthogonalizeEvensOutSingularValues(t *testing.T) {
	x := frames.Of(mix.White(rand.New(rand.NewPCG(1, 1)), 48*16), 16)
	vec.Affine(x.Row(0), x.Row(0), 10, 0)
	orthogonalize(x)
	var svd mat.SVD
	svd.Factorize(mat.NewDense(48, 16, vec.Convert[float64](x.Data)), mat.SVDNone)
	kit.Close(t, "singular values", svd.Values(nil), slices.Repeat([]float64{0.95}, 16), 0.3)
}

func TestLearnsAndStreams(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	set := smallSet(rng)
	learner, loss := NewLearner(set.Full), 0.0
	for range 150 {
		loss = kit.Must(learner.Step(t.Context(), []Example{newEcho(rng, 10, true), newEcho(rng, 10, false)}, 0.01, 2))
	}
	if loss > 30 { // it starts at 720
		t.Errorf("the loss stays at %g", loss)
	}
	decoded := kit.Must(DecodeStack(kit.Must(set.Encode()), smallInputs, false))
	for live, delay := range map[bool]int{true: 2 + 1, false: 2 + 3 + 1} {
		example, runner := newEcho(rng, 30, live), NewStackRunner(decoded)
		runner.Reset(live)
		var got frames.Matrix
		for i := range 30 {
			got.Append(runner.Run(example.inputs.Span(i, i+1), false))
		}
		if got.Len() != 30-delay {
			t.Errorf("%d frames before the end", got.Len())
		}
		got.Append(runner.Run(frames.Matrix{}, true))
		kit.Close(t, "streamed", got.Data, runWhole(set.Full, example).Data, 0)
	}
}
