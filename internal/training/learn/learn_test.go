package learn

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func teachers(t *testing.T, n int) (all []*Teacher) {
	m := mix.Material{Rate: spectra.Rate, Speech: [][]float32{kit.Audio(t, "clean.wav")},
		Noises: [][]float32{mix.White(rand.New(rand.NewPCG(1, 1)), 9000)}, Rooms: [][]float32{{1, 0, 0.5, -0.2}}}
	for range n {
		all = append(all, kit.Must(NewTeacher(m, (*mix.SceneMaker).Scene)))
	}
	return all
}

var (
	testSignalLoss = SignalLoss{Lengths: []int{256, 512}, Exponent: 0.35, PhaseShare: 0.4, LostSpeech: 1.5, Floor: 1e-5, Waveform: 0.05}
	testNeuralLoss = NeuralLoss{Filterbank: Filterbank{80, 20, 7600}, Exponent: 0.4, LostSpeech: 2.5, Floor: 1e-5, Signal: SignalTerm{testSignalLoss, 0.1}}
	testCriticLoss = CriticLoss{Filterbank: Filterbank{25, 130, 6800}, Components: 8, Temperature: 5, ErrorWeight: 0.01, Residue: 0.03, Floor: 1e-5, Signal: SignalTerm{testSignalLoss, 4}}
)

func smallTrunk() *bins.Trunk {
	trunk := bins.NewTrunk(bins.TrunkShape{
		Bands: []bins.Band{{Tokens: 8, Bins: 8, Phase: true}, {Tokens: 8, Bins: 24}}, Behind: 1, Ahead: 2, Width: 16,
		Layers: []layers.Layer{{Kind: layers.Across}, {Kind: layers.Backward}},
	})
	trunk.Draw(rand.New(rand.NewPCG(1, 1)))
	trunk.Prepare(true)
	return trunk
}

func sample(t *testing.T) Lesson {
	return NewLesson(kit.Audio(t, "noisy.wav")[8000:24000], kit.Audio(t, "clean.wav")[8000:24000])
}

// checkGradient moves each part of a network along its gradient.
func checkGradient(t *testing.T, pupil Pupil, net *layers.Net) {
	l, gradient := sample(t), make([]float32, net.Size())
	l.turn = mix.Span{From: 4000, To: 9000}
	vec.Affine(l.turn.Of(l.Heard), l.turn.Of(l.Heard), 0.2, 0)
	vec.Affine(l.turn.Of(l.Voice), l.turn.Of(l.Voice), 0.2, 0)
	pupil(l, gradient)
	for i, part := range net.Parts {
		values, slope := part.In(net.Values), part.In(gradient)
		old, size := slices.Clone(values), math.Sqrt(float64(vec.Dot(slope, slope)))
		lossAt := func(step float64) float64 {
			vec.AddScaled(values, old, float32(step/size), slope)
			net.Prepare(true)
			return pupil(l, nil)
		}
		const step = 0.04
		kit.Close(t, fmt.Sprint("part ", i), []float64{(lossAt(step) - lossAt(-step)) / (2 * step * size)}, []float64{1}, 0.08)
		lossAt(0)
	}
}

func TestATrunksGradientMatchesFiniteDifferences(t *testing.T) {
	for _, loss := range []Loss{testSignalLoss, testNeuralLoss} {
		trunk := smallTrunk()
		checkGradient(t, TrunkPupil(trunk, loss)(), trunk.Net)
	}
}

func TestAGainAtItsLimitHasNoGradient(t *testing.T) {
	trunk := smallTrunk()
	bias := trunk.Parts[3] // of the first band's outputs, which start with the logits of a token's 8 bins
	vec.Fill(bias.In(trunk.Values)[:8], -40)
	vec.Fill(bias.In(trunk.Values)[8:], 1000)
	trunk.Prepare(true)
	gradient := make([]float32, trunk.Size())
	TrunkPupil(trunk, testSignalLoss)()(sample(t), gradient)
	logits, taps := bias.In(gradient)[:8], bias.In(gradient)[8:]
	if vec.Dot(logits, logits) != 0 || vec.Dot(taps, taps) == 0 {
		t.Errorf("the logits' gradient is %g, and the taps' %g", logits, taps)
	}
}

// The critic curves too much for the steps that a trunk's 16-bit weights need, so this moves the samples.
func TestTheCriticsGradientMatchesFiniteDifferences(t *testing.T) {
	l := sample(t)
	judge := kit.Must(testCriticLoss.Train(t.Context(), []Lesson{l})).NewJudge()
	n := len(l.Heard)
	gradient, unused, moved := make([]float32, n), make([]float32, n), make([]float32, n)
	judge(gradient, l.Heard, l)
	for name, direction := range map[string][]float32{"its own": gradient, "the voice's": l.Voice} {
		lossAt := func(step float32) float64 {
			vec.AddScaled(moved, l.Heard, step, direction)
			return judge(unused, moved, l)
		}
		step := float32(0.1 / math.Sqrt(float64(vec.Dot(direction, direction))))
		slope := (lossAt(step) - lossAt(-step)) / float64(2*step)
		kit.Close(t, name+" direction", []float64{slope / float64(vec.Dot(gradient, direction))}, []float64{1}, 0.02)
	}
}

func TestTheCriticWantsCleanSpeechAsItIs(t *testing.T) {
	noisy := sample(t)
	loss := testCriticLoss
	loss.Residue = 0
	judge := kit.Must(loss.Train(t.Context(), []Lesson{noisy})).NewJudge()
	pull := func(l Lesson) float32 {
		gradient := make([]float32, len(l.Voice))
		judge(gradient, l.Voice, l)
		return vec.Squares(gradient)
	}
	if inQuiet, inNoise := pull(Lesson{Heard: noisy.Voice, Voice: noisy.Voice}), pull(noisy); !(inQuiet < 1e-4*inNoise) {
		t.Errorf("the true voice has a gradient of %g without noise, and of %g with it", inQuiet, inNoise)
	}
}

func TestOnlyACausalTrunkHearsALessonsPast(t *testing.T) {
	for causal, want := range map[bool]int{false: 1, true: 3} {
		shape := smallTrunk().Shape
		shape.Causal, shape.Layers = causal, shape.Layers[:1]
		trunk := bins.NewTrunk(shape)
		trunk.Draw(rand.New(rand.NewPCG(1, 1)))
		trunk.Prepare(true)
		pupil, l, losses := TrunkPupil(trunk, testSignalLoss)(), sample(t), map[float64]bool{}
		for _, l.past = range pasts {
			losses[pupil(l, nil)] = true
		}
		if len(losses) != want {
			t.Errorf("causal %v: %v", causal, losses)
		}
	}
}

func TestLessonsAreFiniteAndTheSameEachTime(t *testing.T) {
	count := 150 // for each kind of scene to come
	if testing.Short() {
		count = 10
	}
	first := kit.Must(Lessons(t.Context(), teachers(t, 1), 1, count))
	for i, l := range kit.Must(Lessons(t.Context(), teachers(t, 3), 1, count)) {
		if !vec.Finite(l.Heard) || !vec.Finite(l.Voice) || len(l.Heard) != len(l.Voice) || !slices.Equal(l.Heard, first[i].Heard) {
			t.Fatalf("lesson %d", i)
		}
	}
}

func TestMostLessonsInARoomComeThroughTheRoomFilter(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	speech := kit.Audio(t, "clean.wav")
	voice := slices.Concat(speech, speech[8000:])
	echo := func() []float32 {
		rest := make([]float32, len(voice))
		for _, delay := range []int{700, 1130, 1900, 2650} {
			vec.AddScaled(rest[delay:], rest[delay:], 0.4, voice[:len(voice)-delay])
		}
		return rest
	}
	inRoom := func(*mix.SceneMaker, *rand.Rand) mix.Scene {
		return mix.Scene{Voice: slices.Clone(voice), Rest: echo(), InRoom: true}
	}
	teacher := kit.Must(NewTeacher(mix.Material{Rate: spectra.Rate}, inRoom))
	heard := echo()
	vec.Add(heard, heard, voice)
	filtered := 0
	for _, l := range kit.Must(Lessons(t.Context(), []*Teacher{teacher}, 1, 12)) {
		if kit.SISDR(l.Voice, l.Heard) > kit.SISDR(voice, heard)+1 {
			filtered++
		}
	}
	if filtered < 7 || filtered == 12 {
		t.Errorf("%d of 12 have lost some echo", filtered)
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

func smallCourse(steps int) Course {
	trunk := smallTrunk()
	return Course{Name: "small", Net: trunk.Net, NewPupil: TrunkPupil(trunk, testSignalLoss), Steps: steps, Batch: 2, Rate: 0.03}
}

func TestACourseLearnsTheSameOnAnyCoresAndAfterAStop(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	const steps = 45
	var lines []string
	school := &School{Teachers: teachers(t, 2), HeldOut: []Lesson{sample(t)}, Log: func(line string) { lines = append(lines, line) }}
	unbroken, stopped, resumed := smallCourse(steps), smallCourse(steps), smallCourse(steps)
	before := unbroken.NewPupil()(sample(t), nil)
	kit.Check(t, school.Take(t.Context(), unbroken))
	after := unbroken.NewPupil()(sample(t), nil)
	if after > 0.7*before || !strings.HasSuffix(lines[0], fmt.Sprintf("held out %.5f", after/sample(t).Seconds())) {
		t.Errorf("the held-out loss goes from %g to %g: %q", before, after, lines)
	}

	school.Teachers, school.Folder = teachers(t, 1), t.TempDir()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	pupil, taken := stopped.NewPupil(), 0
	stopped.NewPupil = func() Pupil {
		return func(l Lesson, gradient []float32) float64 {
			taken++
			if taken > 2*stopped.Batch { // within the third step
				stop()
			}
			return pupil(l, gradient)
		}
	}
	if err := school.Take(ctx, stopped); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	school.Teachers = teachers(t, 3)
	kit.Check(t, school.Take(t.Context(), resumed))
	if !slices.Equal(unbroken.Net.Values, resumed.Net.Values) || !strings.Contains(lines[1], "after step 2") {
		t.Errorf("the networks differ, or the training started anew: %q", lines)
	}
	kit.Check(t, school.Take(t.Context(), smallCourse(1)))
	if !strings.Contains(lines[3], "starting small again") {
		t.Errorf("another course takes up the checkpoint: %q", lines)
	}
}

func TestATrainingThatDivergesStopsAndSavesNothing(t *testing.T) {
	school := &School{Teachers: teachers(t, 1), Folder: t.TempDir(), Log: func(string) {}}
	for _, loss := range []float64{1e7, math.NaN()} {
		c := smallCourse(1)
		c.NewPupil = func() Pupil { return func(Lesson, []float32) float64 { return loss } }
		err := school.Take(t.Context(), c)
		if err == nil || !strings.Contains(err.Error(), "small diverged at step 1") || len(kit.Must(os.ReadDir(school.Folder))) > 0 {
			t.Errorf("a loss of %g gives %v", loss, err)
		}
	}
}

// tinyCourse is that of the stored sample.
func tinyCourse() Course {
	trunk := bins.NewTrunk(bins.TrunkShape{Bands: []bins.Band{{Tokens: 16, Bins: 16}}, Behind: 1, Ahead: 1, Width: 16})
	trunk.Draw(rand.New(rand.NewPCG(1, 1)))
	return Course{Name: "tiny", Net: trunk.Net, NewPupil: TrunkPupil(trunk, testSignalLoss), Steps: 3, Batch: 1, Rate: 0.03}
}

func TestAStoredCheckpointIsTakenUp(t *testing.T) {
	var lines []string
	school := &School{Teachers: teachers(t, 1), Folder: t.TempDir(), Log: func(line string) { lines = append(lines, line) }}
	kit.Check(t, os.CopyFS(school.Folder, os.DirFS(kit.Root("testdata/formats/v3"))))
	kit.Check(t, school.Take(t.Context(), tinyCourse()))
	if lines[0] != "resuming tiny after step 2" {
		t.Errorf("%q", lines)
	}
}
