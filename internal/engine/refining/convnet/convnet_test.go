package convnet

import (
	"math/rand/v2"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

const smallInputs = FineBands + 1

func randomNet(s Shape, rng *rand.Rand) *Net {
	n := &Net{Shape: s}
	n.params = mix.White(rng, n.lay())
	vec.Affine(n.params, n.params, 0.1, 0)
	return n
}

func TestAStackStreamsAsLateAsItSays(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	trunk := Shape{Inputs: smallInputs, Outputs: OutputWidth, Width: 16, Inner: 32, Taps: [][]int{{-1, 0, 2}, {-4, 0, 3}}, LiveBlocks: 1}
	patch := Shape{Inputs: patchInputs, Outputs: patchWidth, Width: 16, Inner: 16, Taps: [][]int{{-patches, 0, 1}}, LiveBlocks: 1}
	stack := Stack{randomNet(trunk, rng), randomNet(patch, rng)}
	for live, delay := range map[bool]int{true: 2 + 1, false: 2 + 3 + 1} {
		inputs, runner := frames.Of(mix.White(rng, 30*smallInputs), smallInputs), NewStackRunner(stack)
		runner.Reset(live)
		var got frames.Matrix
		for i := range 30 {
			got.Append(runner.Run(inputs.Span(i, i+1), false))
		}
		if got.Len() != 30-delay || live && stack.LiveDelay() != delay {
			t.Errorf("%d frames before the end", got.Len())
		}
		got.Append(runner.Run(frames.Matrix{}, true))
		runner.Reset(live)
		kit.Close(t, "streamed", got.Data, runner.Run(inputs, true).Data, 0)
	}
}
