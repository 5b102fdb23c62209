package ivn

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/hmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/feconf"
	"github.com/vts-speech/enhance/internal/engine/refiners"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/training/steps"
	"github.com/vts-speech/enhance/internal/training/train"
)

// Utterance is transcribed speech.
type Utterance struct {
	ID    string
	Words []string
	// Audio returns one channel of samples at the front end's rate. Goroutines call it side by side.
	Audio func(ctx context.Context) ([]float32, error)
	// Stamp changes when the audio does, so that a checkpoint of other audio is not resumed.
	Stamp string
}

// Options configures training. Zero sizes stand for the defaults.
type Options struct {
	// FrontEnd describes the HMMs' features. Adaptation needs cepstra with C0, deltas and accelerations.
	FrontEnd frontend.Config
	Method   enhance.Method
	// Lexicon gives phone models. Without one, every word is a model of its own.
	Lexicon *hmm.Lexicon
	// HMMs, if given, take the place of ML training, and are changed in place.
	HMMs *hmm.Set

	Rounds     int // of IVN; 0 is plain ML training
	Components int // of the reference GMM: 64
	States     int // of a model: 3 for phones, 16 for words
	Gaussians  int // of a state: 4 for phones, 3 for words
	// SharedPhones keeps all words on the same phone models. Otherwise the commonest words, up to 300
	// that are spoken at least ten times, get copies of their own.
	SharedPhones bool
	// PaperForm is IVN as published: every utterance is compensated in full, and its channel is
	// subtracted. Otherwise one that is nearly clean stays as it is.
	PaperForm bool

	Workers int
	// Log hears how each step went. Skipped hears once of each utterance that cannot be used.
	Log     func(line string)
	Skipped func(id string, cause error)
}

// Trainer trains a system in a folder. It keeps a checkpoint there after every step, and takes it up
// again if the options and the utterances are the same. The result does not depend on the number of
// workers or shards. Close it to remove its temporary files.
type Trainer struct {
	dir      string
	job      *job
	runner   *steps.Runner
	finished bool
}

// NewTrainer prepares the training, or takes it up where it stopped.
func NewTrainer(dir string, utterances []Utterance, o Options) (*Trainer, error) {
	j, err := newJob(utterances, o)
	if err != nil {
		return nil, err
	}
	sum := sha256.New()
	fmt.Fprintf(sum, "%s %s %d %d %v %v\n", store.Describe(o.FrontEnd, true), store.Describe(o.Method, true),
		o.Rounds, j.reference.Components, j.schedule, o.SharedPhones)
	if o.PaperForm {
		fmt.Fprintln(sum, "paper form")
	}
	for _, u := range utterances {
		fmt.Fprintf(sum, "%q %q %q\n", u.ID, u.Words, u.Stamp)
	}
	if err := errors.Join(j.Lexicon.Write(sum), j.HMMs.WriteHTK(sum)); err != nil {
		return nil, err
	}
	j.fingerprint = fmt.Sprintf("%x", sum.Sum(nil)[:16])
	t := &Trainer{dir: dir, job: j, runner: &steps.Runner{Job: j, Items: len(utterances), Workers: o.Workers,
		Dir: filepath.Join(dir, "work"), Fingerprint: j.fingerprint, Log: o.Log}}
	if o.Skipped != nil {
		t.runner.Skipped = func(item int, cause error) { o.Skipped(utterances[item].ID, cause) }
	}
	if old, err := Load(dir); err == nil && old.fingerprint == j.fingerprint {
		t.finished = true
		return t, nil
	}
	return t, t.runner.Resume()
}

func newJob(utterances []Utterance, o Options) (*job, error) {
	if err := errors.Join(o.FrontEnd.Validate(), engine.Settings(o.Method).Validate()); err != nil {
		return nil, err
	}
	if err := checkMethod(o.Method); err != nil {
		return nil, err
	}
	o.Method.Equalize = o.Method.Equalize || o.PaperForm && o.Method.Name != "none"
	if o.Rounds < 0 || o.Gaussians < 0 || o.Gaussians > 1024 {
		return nil, errors.New("rounds cannot be negative, and a state takes 1 to 1024 Gaussians")
	}
	reference, err := train.NewReference(o.FrontEnd.Analysis, cmp.Or(o.Components, 64))
	if err != nil {
		return nil, err
	}
	if engine.Settings(o.Method).Guided() { // the system keeps its refiner, whatever a later release builds in
		reference.Model.Refiner, err = refiners.Guide(reference.Model)
		if err != nil {
			return nil, err
		}
	}
	j := &job{utterances: utterances, reference: reference, guarded: !o.PaperForm,
		System: System{FrontEnd: o.FrontEnd, Method: o.Method, Rounds: o.Rounds, Reference: reference.Model, HMMs: o.HMMs, Lexicon: o.Lexicon}}
	states, gaussians := 3, 4
	if o.Lexicon == nil {
		var words []string
		for _, u := range utterances {
			words = append(words, u.Words...)
		}
		j.Lexicon = hmm.WholeWords(words)
		states = 16
		gaussians = 3
		if len(words) == 0 {
			return nil, errors.New("there are no transcribed words to train on")
		}
	}
	if o.HMMs == nil {
		j.schedule = schedule(cmp.Or(o.Gaussians, gaussians))
		j.HMMs, err = hmm.New(j.Lexicon.Phones(), cmp.Or(o.States, states), o.FrontEnd.Dim(), feconf.Kind(o.FrontEnd))
		if err != nil {
			return nil, err
		}
		if o.Lexicon != nil && !o.SharedPhones {
			j.special = o.Lexicon.Specialize(commonWords(utterances))
		}
	}
	return j, j.validate()
}

func commonWords(utterances []Utterance) []string {
	const leastCount, most = 10, 300
	counts := map[string]int{}
	for _, u := range utterances {
		for _, word := range u.Words {
			counts[word]++
		}
	}
	maps.DeleteFunc(counts, func(_ string, count int) bool { return count < leastCount })
	words := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	return words[:min(len(words), most)]
}

// Done reports whether the folder holds the finished system.
func (t *Trainer) Done() bool { return t.finished }

// Run takes all remaining steps, and saves the system.
func (t *Trainer) Run(ctx context.Context) error {
	return t.step(func() error { return t.runner.Run(ctx) })
}

// Accumulate leaves in the folder the next step's statistics of one shard, numbered from 1.
func (t *Trainer) Accumulate(ctx context.Context, shard, shards int) error {
	if t.finished {
		return nil
	}
	return t.runner.Accumulate(ctx, shard, shards)
}

// Merge takes the next step from the statistics of all shards, and after the last saves the system.
func (t *Trainer) Merge(shards int) error {
	return t.step(func() error { return t.runner.Merge(shards) })
}

func (t *Trainer) step(take func() error) error {
	if t.finished {
		return nil
	}
	if err := take(); err != nil || !t.runner.Done() {
		return err
	}
	if err := t.job.Save(t.dir); err != nil {
		return err
	}
	t.finished = true
	t.runner.Tidy()
	return nil
}

// Close removes the caches of features.
func (t *Trainer) Close() {
	t.job.raw.Clear()
	t.job.compensated[0].Clear()
	t.job.compensated[1].Clear()
}
