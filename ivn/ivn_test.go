package ivn_test

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/hmm"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/ground/textio"
	"github.com/vts-speech/enhance/internal/training/mix"
	"github.com/vts-speech/enhance/ivn"
)

func words(t *testing.T) (list []ivn.Utterance, o ivn.Options) {
	for _, row := range kit.Must(textio.Parse(kit.Root("testdata/words/text"), textio.Table)) {
		id := row.Key
		samples := kit.Audio(t, "words/"+id+".flac")
		list = append(list, ivn.Utterance{ID: id, Words: textio.Words(row.Value), Audio: func(context.Context) ([]float32, error) { return slices.Clone(samples), nil }})
	}
	o = ivn.Options{FrontEnd: kit.Must(frontend.Preset("htk")), Lexicon: kit.Must(textio.Parse(kit.Root("testdata/words/lexicon.txt"), hmm.ReadLexicon)),
		Method: enhance.Method{Name: "vts"}, Rounds: 2, Components: 8, Gaussians: 2, Workers: 1}
	o.FrontEnd.Deltas, o.FrontEnd.Normalize = 2, true
	return list, o
}

func train(t *testing.T, dir string, list []ivn.Utterance, o ivn.Options, drive func(*ivn.Trainer) error) (map[string]string, error) {
	trainer := kit.Must(ivn.NewTrainer(dir, list, o))
	defer trainer.Close()
	err, files := drive(trainer), map[string]string{}
	for _, entry := range kit.Must(os.ReadDir(dir)) {
		data, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		files[entry.Name()] = string(data)
	}
	if trainer.Done() == (err != nil) && files["system.json"] != "" {
		t.Errorf("done is %v after %v", trainer.Done(), err)
	}
	return files, err
}

func TestResumedAndShardedRunsEqualOne(t *testing.T) {
	list, o := words(t)
	list = append(list, list...) // so that words are common enough for phones of their own
	run := func(tr *ivn.Trainer) error { return tr.Run(t.Context()) }
	want := kit.Must(train(t, t.TempDir(), list, o, run))
	if len(want) != 4 || !strings.Contains(want["lexicon.txt"], "G@GO@1") {
		t.Errorf("the system has %d files, and the lexicon %q", len(want), want["lexicon.txt"])
	}
	dir := t.TempDir()
	for _, stop := range []string{"step 3 ", "step 9 ", "IVN round 1"} {
		ctx, cancel := context.WithCancel(t.Context())
		o.Workers, o.Log = 2, func(line string) {
			if strings.Contains(line, stop) {
				cancel()
			}
		}
		if _, err := train(t, dir, list, o, func(tr *ivn.Trainer) error { return tr.Run(ctx) }); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		cancel()
	}
	resumed := kit.Must(train(t, dir, list, o, run))
	sharded := kit.Must(train(t, t.TempDir(), list, o, func(tr *ivn.Trainer) (err error) {
		for !tr.Done() && err == nil {
			err = tr.Accumulate(t.Context(), 1, 2)
			if tr.Merge(2) == nil {
				t.Error("a step is taken with one shard's statistics missing or old")
			}
			err = errors.Join(err, tr.Accumulate(t.Context(), 2, 2), tr.Merge(2))
		}
		return err
	}))
	if !cmp.Equal(resumed, want) || !cmp.Equal(sharded, want) {
		t.Errorf("resumed is the same: %v; sharded: %v", cmp.Equal(resumed, want), cmp.Equal(sharded, want))
	}
}

func TestEveryMethodTrains(t *testing.T) {
	list, o := words(t)
	for _, name := range []string{"auto", "none", "vts0", "vts1", "mmd", "gvts", "guided"} {
		dir, skipped := t.TempDir(), atomic.Int32{}
		o.Method.Name, o.Rounds, o.Gaussians, o.Skipped = name, 1, 1, func(string, error) { skipped.Add(1) }
		kit.Must(train(t, dir, append(list, ivn.Utterance{ID: "mute", Words: []string{"NO"}}), o, func(tr *ivn.Trainer) error { return tr.Run(t.Context()) }))
		system := kit.Must(ivn.Load(dir))
		if wer := errorRate(t, system, ivn.Decoding{}, list, 60); wer > 0 || system.Method.Name != name || skipped.Load() != 1 {
			t.Errorf("%s: %g%% wrong on its own training data, %d skipped", name, wer, skipped.Load())
		}
	}
}

func TestAGuidedSystemKeepsItsRefiner(t *testing.T) {
	list, o := words(t)
	dir := t.TempDir()
	o.Method.Name, o.Rounds, o.Gaussians = "guided", 0, 1
	kit.Must(train(t, dir, list, o, func(tr *ivn.Trainer) error { return tr.Run(t.Context()) }))
	system := kit.Must(ivn.Load(dir))
	if !bytes.Equal(system.Reference.Refiner, kit.Must(builtin.Model(builtin.WidebandRate)).Refiner) {
		t.Error("the system would change with the built-in refiner")
	}
	guided := errorRate(t, system, ivn.Decoding{}, list, 5)
	plain := errorRate(t, system, ivn.Decoding{Method: &enhance.Method{Name: "none"}}, list, 5)
	if guided > plain/2 {
		t.Errorf("%g%% wrong in noise, and %g%% without the method", guided, plain)
	}
}

// errorRate is the share, in %, of utterances with any error.
func errorRate(t *testing.T, system *ivn.System, d ivn.Decoding, list []ivn.Utterance, snr float64) float64 {
	r, rng := kit.Must(ivn.NewRecognizer(system, d)), rand.New(rand.NewPCG(1, 1))
	wrong := 0
	for _, u := range list {
		x := kit.Must(u.Audio(t.Context()))
		mix.Add(x, mix.White(rng, len(x)), mix.Power(x), snr)
		words, _, err := r.Recognize(t.Context(), x)
		kit.Check(t, err)
		if !slices.Equal(words, u.Words) {
			wrong++
		}
	}
	return 100 * float64(wrong) / float64(len(list))
}

func TestCompensationAndAdaptationHelp(t *testing.T) {
	list, o := words(t)
	dir := t.TempDir()
	o.Rounds, o.Components, o.Lexicon, o.States = 0, 32, nil, 10
	kit.Must(train(t, dir, list, o, func(tr *ivn.Trainer) error { return tr.Run(t.Context()) }))
	system := kit.Must(ivn.Load(dir))
	baseline := errorRate(t, system, ivn.Decoding{Method: &enhance.Method{Name: "none"}}, list, 5)
	for a := distortion.NoAdaptation; a <= distortion.Auto; a++ { // the first is the system's own method
		if wer := errorRate(t, system, ivn.Decoding{Adapt: a, EMNoise: a == distortion.MIX}, list, 5); wer >= baseline/2 {
			t.Errorf("adaptation %d: %.0f%% wrong against %.0f", a, wer, baseline)
		}
	}
}

// Clean models are retrained on the same speech in noise. IVN must keep them much nearer to what they were.
func TestIVNSeesThroughPlantedNoise(t *testing.T) {
	list, o := words(t)
	o.Lexicon, o.States, o.Gaussians, o.Components = nil, 6, 1, 16
	system := func(list []ivn.Utterance, o ivn.Options) *ivn.System {
		dir := t.TempDir()
		kit.Must(train(t, dir, list, o, func(tr *ivn.Trainer) error { return tr.Run(t.Context()) }))
		return kit.Must(ivn.Load(dir))
	}
	varied, rng := slices.Clone(list), rand.New(rand.NewPCG(2, 2))
	for _, u := range list {
		x := kit.Must(u.Audio(t.Context()))
		mix.Add(x, mix.White(rng, len(x)), mix.Power(x), 20)
		u.ID, u.Audio = u.ID+"-noisy", func(context.Context) ([]float32, error) { return slices.Clone(x), nil }
		varied = append(varied, u)
	}
	uncompensated, paper := o, o
	uncompensated.Method.Name, paper.PaperForm = "none", true
	clean := system(list, uncompensated).HMMs
	drift := func(o ivn.Options) float64 {
		o.HMMs = clean.With(clean.Gaussians.Clone())
		return kit.FeatureError(clean.Gaussians.Means, system(varied, o).HMMs.Gaussians.Means)
	}
	without, guarded, published := drift(uncompensated), drift(o), drift(paper)
	t.Log(without, guarded, published)
	if guarded > 0.85*without || published > 0.85*without || guarded == published {
		t.Errorf("the means move by %.2f without compensation, by %.2f with it, and by %.2f in the paper's form", without, guarded, published)
	}
}
