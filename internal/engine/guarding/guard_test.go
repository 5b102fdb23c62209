package guarding

import (
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

func TestGuardLimitsEachFrameByItsOwnFit(t *testing.T) {
	const decibel = logpower.Decibel
	policy := NewPolicy(kit.Must(builtin.Model(16000)), recipe.Settings{Name: "vts"})
	var g Guard
	for _, snr := range []float64{35, 20, -5} {
		g.Expect(policy.Limits(&fitting.Fit{SpeakerLevel: snr * decibel}, true), 1)
	}
	gains := frames.Of([]float32{-99, 1, -99, 1, -99, -1}, 2)
	g.Apply(gains.Span(0, 1))
	g.Apply(gains.Span(1, 3))
	kit.Close(t, "gains", gains.Data, []float64{0, 0, -15 * decibel, 0, -30 * decibel, -1}, 1e-5)
}
