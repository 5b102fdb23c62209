package filtering

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func spectraOf(x []float32) (f spectra.Frames) {
	f.Zero(len(x)/spectra.Hop - 1)
	spectra.NewTransform().Analyze(f, x)
	return f
}

// wavering stands for a refiner that knows the noise, and misses each frame's level by a few dB.
func wavering(t *testing.T, snr float64) refining.Refined {
	rng := rand.New(rand.NewPCG(2, 2))
	voice := kit.Audio(t, "clean.wav")
	mix.Add(voice, mix.White(rng, len(voice)), mix.Power(voice), 45)
	heard := slices.Clone(voice)
	mix.Add(heard, mix.White(rng, len(voice)), mix.Power(voice), snr)
	r := refining.Refined{Heard: spectraOf(heard), Speech: spectraOf(voice), Made: spectraOf(voice)}
	for i := range r.Made.Len() {
		vec.Affine(r.Made.Row(i), r.Made.Row(i), float32(math.Exp(0.5*rng.NormFloat64())), 0)
	}
	return r
}

func newGuided() *guidedVTS {
	return kit.Must(New(kit.Must(builtin.Model(16000)), recipe.Settings{Name: "guided"}, nil).newGuidedVTS())
}

// bandError returns the mean square over the log bands.
func bandError(g *guidedVTS, got, want spectra.Frames) (sum float64) {
	a, b := g.units.newBands(), g.units.newBands()
	for t := range want.Len() {
		g.setBands(a, got.Frame(t))
		g.setBands(b, want.Frame(t))
		vec.Sub(a, a, b)
		sum += float64(vec.Dot(a, a)) / float64(len(a)*want.Len())
	}
	return sum
}

func TestGuidedVTSMendsARefinersErrors(t *testing.T) {
	for snr, mostLeft := range map[float64]float64{10: 1, 20: 0.85, 40: 0.6} { // under the noise it knows less than this refiner
		r, g := wavering(t, snr), newGuided()
		before := bandError(g, r.Made, r.Speech)
		whole := bandError(g, kit.Must(g.window(r)), r.Speech)
		g.reset()
		live := bandError(g, kit.Must(g.follow(r)), r.Speech)
		if max(whole, live) > mostLeft*before {
			t.Errorf("%g dB: %.2f before, %.2f whole, %.2f live", snr, before, whole, live)
		}
	}
}

func TestGuidedVTSLeavesSpeechWithoutNoiseAsItIs(t *testing.T) {
	voice, g := spectraOf(kit.Audio(t, "clean.wav")), newGuided()
	corrected := kit.Must(g.window(refining.Refined{Heard: voice, Speech: voice, Made: voice}))
	if miss := bandError(g, corrected, voice); miss > 0.01 {
		t.Errorf("the bands have moved by %.3f", miss)
	}
}

func TestAGuidedStreamDoesNotDependOnItsPiecesOrOnTheLastUtterance(t *testing.T) {
	x := slices.Repeat(kit.Audio(t, "noisy.wav"), 3)
	clear(x[16000:32000])
	f, _ := newFilter(0.5, recipe.Settings{Name: "guided"}, 16000, true, 1)
	want := inPieces(t, f, x, len(x))
	for _, size := range []int{100, 4801} {
		f.Reset()
		kit.Close(t, "samples", inPieces(t, f, x, size), want, 0)
	}
	unguided, _ := newFilter(0.5, recipe.Settings{}, 16000, true, 1)
	if slices.Equal(inPieces(t, unguided, x, len(x)), want) {
		t.Error("guided VTS has not run")
	}
}
