package fitting_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Frames of the built-in model, whose Gaussians are as wide as real ones, get a planted noise. The
// methods run as they ship, and must beat the same ones on the reference's own variances.
func TestDiagonalMethodsRecoverPlantedSpeech(t *testing.T) {
	model, rng := kit.Must(builtin.Model(16000)), rand.New(rand.NewPCG(3, 3))
	a, drawn := model.Analysis, fitting.Draw(model.Mixture, 20)
	noise := slices.Clone(model.Spectrum)
	vec.Affine(noise, noise, 1, -10*logpower.Decibel)
	var clean, noisy []float32
	var order []int
	for _, i := range rng.Perm(drawn.Len()) {
		order = append(order, slices.Repeat([]int{i}, 7)...) // as long as a phone
	}
	for _, i := range slices.Concat(slices.Repeat([]int{-1}, recipe.PaperEdge), order, slices.Repeat([]int{-1}, recipe.PaperEdge)) {
		for b, level := range model.Spectrum {
			x, n := float64(level)-45*logpower.Decibel, float64(noise[b])+0.4*rng.NormFloat64()
			if i >= 0 {
				x = float64(level + drawn.Row(i)[b])
			}
			clean, noisy = append(clean, float32(x)), append(noisy, float32(math.Log(math.Exp(x)+math.Exp(n))))
		}
		clean, noisy = append(clean, 0), append(noisy, 0)
	}
	errorOf := func(e *engine.Engine) float64 {
		rows := slices.Clone(noisy)
		kit.Must(e.Compensate(t.Context(), a, frames.RowsOf(rows, a.Bands), false))
		return kit.FeatureError(logpower.Of(a, frames.RowsOf(clean, a.Bands)).Data, logpower.Of(a, frames.RowsOf(rows, a.Bands)).Data)
	}
	for _, name := range []string{"vts0", "gvts"} {
		now, first := errorOf(kit.Must(engine.New(model, recipe.Settings{Name: name}))), errorOf(kit.Must(engine.NewVersion1(model, recipe.Settings{Name: name})))
		if before := kit.FeatureError(clean, noisy); now > 0.6*before || now >= first {
			t.Errorf("%s: the error goes from %.2f to %.2f, and on the reference's variances to %.2f", name, before, now, first)
		}
	}
}
