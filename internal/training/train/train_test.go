package train

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func TestLossGradientMatchesFiniteDifferences(t *testing.T) {
	model, rng := kit.Must(builtin.Model(16000)), rand.New(rand.NewPCG(1, 1))
	clean, bands := kit.Must(powers(model.Analysis, kit.Audio(t, "clean.wav"))), model.Analysis.Bands
	s := &scene{critic: kit.Must(newCritic(t.Context(), [][]float32{clean}, bands, 1)), clean: clean[100*bands:][:9*bands]}
	s.noisy, s.cleanFeatures = kit.Must(powers(model.Analysis, kit.Audio(t, "noisy.wav")))[100*bands:][:9*bands], s.features(s.clean)
	outputs := mix.White(rng, 9*vec.Pad(bands))
	gradient := slices.Clone(outputs)
	s.Loss(gradient)
	for i := 0; i < len(outputs); i += 5 {
		loss := func(step float32) float64 {
			moved := slices.Clone(outputs)
			moved[i] += step
			return s.Loss(moved)
		}
		want := (loss(0.02) - loss(-0.02)) / 0.04
		kit.Close(t, "gradient", gradient[i:i+1], []float64{want}, 0.01+0.02*math.Abs(want))
	}
}

func TestRefinerTrainsTheSameOnAnyCores(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	var files [][]byte
	for workers := 1; workers <= 2; workers++ {
		model := kit.Must(builtin.Model(8000))
		kit.Check(t, Refiner(t.Context(), model, [][]float32{kit.Audio(t, "clean.wav")}, 1, workers, func(int, float64) {}))
		kit.Must(engine.New(model, engine.Settings{}))
		files = append(files, model.Refiner)
	}
	if len(files[0]) == 0 || !bytes.Equal(files[0], files[1]) {
		t.Error("the refiners differ")
	}
}
