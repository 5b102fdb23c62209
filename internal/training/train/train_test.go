package train

import (
	"bytes"
	"compress/gzip"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/engine/setup"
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
	cleaner := kit.Must(engine.NewCleaner(kit.Must(engine.New(model, engine.Settings{For: "gmm", Passes: 2})), engine.Mode{Rate: 16000}))
	var whole engine.Summary
	whole.Merge(cleaner.Reset())
	if warnings := whole.Warnings(); len(warnings) != 1 || !strings.HasPrefix(warnings[0], "--passes does nothing") {
		t.Errorf("an option of EM gives %q", warnings)
	}
	kit.Must(kit.Must(setup.NewEngines(setup.Options{Model: model})).ForAudio(8000))
}

func TestATrunkGoesOnFromAnEarlierOne(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	earlier, later := goOn(t, Refinement{Only: []string{"full-trunk", "fast-trunk"}})
	mostLike := map[string]float64{"full": 70, "fast": 80} // the second takes a fifth of the steps
	for name, teams := range map[string][2]bins.Team{"full": {earlier.Full, later.Full}, "fast": {earlier.Fast, later.Fast}} {
		before, after := teams[0].Listening, teams[1].Listening
		if likeness := kit.SISDR(before.Values, after.Values); likeness < 20 || likeness > mostLike[name] {
			t.Errorf("%s: the weights are %.0f dB from those that it started with", name, likeness)
		}
		series := seriesAfter(before, fullSeries)
		if series == seriesAfter(nil, fullSeries) || series == seriesAfter(after, fullSeries) {
			t.Errorf("%s has the same lessons again", name)
		}
	}
}

func TestOnlyTheNamedNetworksLearn(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	only := []string{"live-trunk", "fast-neural", "fast-gmm"}
	earlier, later := goOn(t, Refinement{Only: only})
	var changed []string
	for i, before := range networksOf(earlier) {
		if !bytes.Equal(before.Encode(), networksOf(later)[i].Encode()) {
			changed = append(changed, Networks()[i])
		}
	}
	if !slices.Equal(changed, only) {
		t.Errorf("%q changed", changed)
	}
}

func TestANetworkStartsFromItsParentOrGoesFurther(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	named := func(r bins.Refiner, name string) []float32 {
		return networksOf(r)[slices.Index(Networks(), name)].Values
	}
	for name, parent := range map[string]string{"fast-neural": "fast-trunk", "live-trunk": "full-trunk"} {
		for _, further := range []bool{false, true} {
			earlier, later := goOn(t, Refinement{Only: []string{name}, Further: further})
			toParent := kit.SISDR(named(earlier, parent), named(later, name))
			toOwn := kit.SISDR(named(earlier, name), named(later, name))
			if further != (toOwn > toParent) {
				t.Errorf("%s, further %v: the weights are %.0f dB from %s's, and %.0f dB from its earlier ones", name, further, toParent, parent, toOwn)
			}
		}
	}
}

func TestATrainingInPartsGivesTheSameRefiner(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds, and without assembly minutes")
	}
	stored := kit.Must(builtin.Model(16000)).Refiner
	all := Networks()
	for _, part := range [][]string{all[:1], all[1:3], all[3:]} {
		stored = oneRound(t, Refinement{From: kit.Must(StartFrom(stored)), Only: part, Anew: true})
	}
	if !bytes.Equal(stored, oneRound(t, Refinement{})) {
		t.Error("three parts give another refiner than one training")
	}
}

// goOn trains the built-in refiner for a round.
func goOn(t *testing.T, r Refinement) (earlier, later bins.Refiner) {
	stored := kit.Must(builtin.Model(16000)).Refiner
	r.From = kit.Must(StartFrom(stored))
	return kit.Must(StartFrom(stored)), kit.Must(StartFrom(oneRound(t, r)))
}

func oneRound(t *testing.T, r Refinement) []byte {
	r.Material = mix.Material{Rate: 16000, Speech: [][]float32{kit.Audio(t, "clean.wav")}}
	r.Reference = 1
	r.Rounds = 1
	r.Workers = 2
	r.Log = func(string) {}
	return kit.Must(Refiner(t.Context(), r))
}

func networksOf(r bins.Refiner) []*bins.Trunk {
	return []*bins.Trunk{
		r.Full.Listening, r.Live.Listening, r.Fast.Listening,
		r.Full.Neural, r.Live.Neural, r.Fast.Neural,
		r.Full.GMM, r.Live.GMM, r.Fast.GMM,
	}
}

func TestATrunkOfAnotherShapeCannotGoOn(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	trunk := bins.NewTrunk(fastPlan.trunk)
	trunk.Draw(rng)
	team := bins.Team{Listening: trunk, Neural: trunk, GMM: trunk}
	_, err := StartFrom(kit.Must(bins.Refiner{Full: team, Live: team, Fast: team}.Encode()))
	if err == nil || !strings.Contains(err.Error(), "another shape") {
		t.Error(err)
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

func TestCopiesOfATrunkThatLearnsAreOutdated(t *testing.T) {
	for only, want := range map[string]string{
		"":                    "",
		"full-gmm":            "",
		"fast-trunk fast-gmm": "fast-neural",
		"live-trunk":          "live-neural live-gmm",
		"full-trunk full-gmm": "full-neural live-trunk live-neural live-gmm",
	} {
		if got := strings.Join(Refinement{Only: strings.Fields(only)}.Outdated(), " "); got != want {
			t.Errorf("%q leaves %q, want %q", only, got, want)
		}
	}
}
