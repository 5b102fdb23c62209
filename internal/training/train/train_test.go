package train

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func TestANewRefinerServesEveryUse(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	speech, noisy := kit.Audio(t, "clean.wav"), kit.Audio(t, "noisy.wav")
	material := mix.Material{Rate: 16000, Speech: [][]float32{speech}}
	var lines []string
	r := Refinement{Material: material, Reference: len(material.Speech), HeldOut: material, Rounds: 1, Workers: 2, Log: func(line string) { lines = append(lines, line) }}
	model := kit.Must(builtin.Model(16000))
	model.Refiner = kit.Must(Refiner(t.Context(), r))
	if len(lines) != 9 || !strings.Contains(lines[0], "held out") {
		t.Errorf("%q", lines)
	}
	for _, s := range []engine.Settings{{For: "neural"}, {For: "gmm"}, {For: "listening", Fast: true}} {
		for _, live := range []bool{false, true} {
			e := kit.Must(engine.New(model, s))
			cleaner := kit.Must(engine.NewCleaner(e, engine.Mode{Rate: 16000, Live: live}))
			cleaned := kit.Must(cleaner.Append(t.Context(), nil, noisy, true))
			if agreement := kit.SISDR(noisy, cleaned); !e.Spectral() || slices.Equal(noisy, cleaned) || agreement < 10 {
				t.Errorf("%+v, live %v: a network that has hardly learnt keeps %.1f dB of the input", s, live, agreement)
			}
		}
	}
	cleaner := kit.Must(engine.NewCleaner(kit.Must(engine.New(model, engine.Settings{Passes: 2})), engine.Mode{Rate: 16000}))
	if warnings := cleaner.Reset().Warnings(); len(warnings) != 1 || !strings.HasPrefix(warnings[0], "--passes does nothing") {
		t.Errorf("an option of EM gives %q", warnings)
	}
}

// The sample's weights are zeros, so that it packs small. They give every band half its amplitude.
func TestACheckpointOfVersion1BecomesItsRefiner(t *testing.T) {
	packed := kit.Must(os.ReadFile(kit.Root("testdata/formats/v2/refiner.checkpoint.gz")))
	checkpoint := kit.Must(io.ReadAll(kit.Must(gzip.NewReader(bytes.NewReader(packed)))))
	model := kit.Must(builtin.Model(16000))
	refiner, rounds, err := Rescue(checkpoint, model.Analysis)
	kit.Check(t, err)
	model.Refiner = refiner
	noisy := kit.Audio(t, "noisy.wav")
	cleaner := kit.Must(engine.NewCleaner(kit.Must(engine.New(model, engine.Settings{For: "neural"})), engine.Mode{Rate: 16000}))
	cleaned := kit.Must(cleaner.Append(t.Context(), nil, noisy, true))
	const withInputShare = 0.5 + 0.5*0.22
	kit.Close(t, "rounds and gain", []float32{float32(rounds), vec.Dot(cleaned, noisy) / vec.Dot(noisy, noisy)}, []float64{1, withInputShare}, 0.01)
	model.Analysis.Bands++
	if _, _, err := Rescue(checkpoint, model.Analysis); err == nil {
		t.Error("it fits another front end")
	}
}
