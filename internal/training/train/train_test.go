package train

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func material(t *testing.T) mix.Material {
	return mix.Material{Rate: 16000, Speech: [][]float32{kit.Audio(t, "clean.wav")},
		Noises: [][]float32{mix.White(rand.New(rand.NewPCG(1, 1)), 9000)}, Rooms: [][]float32{{1, 0, 0.5, -0.2}}}
}

func TestLossGradientMatchesFiniteDifferences(t *testing.T) {
	const n = 9
	l := kit.Must(kit.Must(newTeacher(kit.Must(builtin.Model(16000)), material(t))).lesson(t.Context(), 0))
	l.critic = kit.Must(newCritic(t.Context(), []frames.Matrix{l.targets[gmmHead]}, 1))
	l.noisy = l.noisy.Span(0, n)
	for head := range l.targets {
		l.targets[head] = l.targets[head].Span(0, n)
	}
	l.cleanFeatures = l.fineFeatures(l.targets[gmmHead])
	outputs := mix.White(rand.New(rand.NewPCG(1, 1)), n*convnet.OutputWidth)
	gradient := slices.Clone(outputs)
	l.Loss(frames.Of(gradient, convnet.OutputWidth))
	for i := 0; i < len(outputs); i += 13 {
		loss := func(step float32) float64 {
			moved := slices.Clone(outputs)
			moved[i] += step
			return l.Loss(frames.Of(moved, convnet.OutputWidth))
		}
		want := (loss(0.05) - loss(-0.05)) / 0.1
		kit.Close(t, "gradient", gradient[i:i+1], []float64{want}, 5e-4+0.03*math.Abs(want))
	}
}

func TestLessonsAreFiniteAndWithinReach(t *testing.T) {
	teacher := kit.Must(newTeacher(kit.Must(builtin.Model(16000)), material(t)))
	for number := range 40 {
		l := kit.Must(teacher.lesson(t.Context(), number))
		for _, target := range l.targets {
			vec.Sub(target.Data, target.Data, l.noisy.Data)
			if !vec.Finite(target.Data) || !vec.Finite(l.inputs.Data) || target.Len() != l.inputs.Len() || vec.Max(target.Data) > 1e-4 {
				t.Fatalf("lesson %d needs a gain of %g", number, vec.Max(target.Data))
			}
		}
	}
}

func TestRefinerTrainsTheSameOnAnyCoresAndAfterAStop(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	r := Refinement{Material: material(t), Rounds: 2, Workers: 2, Log: func(string) {}}
	whole, resumed := kit.Must(builtin.Model(16000)), kit.Must(builtin.Model(16000))
	kit.Check(t, Refiner(t.Context(), whole, r))
	kit.Must(engine.New(whole, engine.Settings{}))

	r.Workers, r.Checkpoint = 1, filepath.Join(t.TempDir(), "checkpoint")
	stopped := kit.Must(newRefinerTraining(resumed, r))
	kit.Check(t, errors.Join(stopped.trainCritic(t.Context()), stopped.round(t.Context()), stopped.save()))
	var lines []string
	r.Workers, r.Log = 3, func(line string) { lines = append(lines, line) }
	kit.Check(t, Refiner(t.Context(), resumed, r))
	if !bytes.Equal(whole.Refiner, resumed.Refiner) || !strings.Contains(lines[0], "after round 1") {
		t.Errorf("the refiners differ, or the training started anew: %q", lines)
	}
}

// The sample's weights are zeros, so that it packs small.
func TestStoredCheckpointOpens(t *testing.T) {
	r := Refinement{Material: material(t), Rounds: 2, Checkpoint: filepath.Join(t.TempDir(), "checkpoint"), Log: func(string) {}}
	packed := kit.Must(os.ReadFile(kit.Root("testdata/formats/v2/refiner.checkpoint.gz")))
	kit.Check(t, os.WriteFile(r.Checkpoint, kit.Must(io.ReadAll(kit.Must(gzip.NewReader(bytes.NewReader(packed))))), 0o666))
	training := kit.Must(newRefinerTraining(kit.Must(builtin.Model(16000)), r))
	training.fingerprint = "sample"
	kit.Check(t, training.resume())
	if training.done != 1 {
		t.Errorf("it resumes after round %d", training.done)
	}
}
