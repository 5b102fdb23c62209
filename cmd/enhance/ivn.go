package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/hmm"
	"github.com/vts-speech/enhance/internal/engine/feconf"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/textio"
	"github.com/vts-speech/enhance/ivn"
)

func (a *app) ivn() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ivn DATA SYSTEM",
		Short: "Train a reference GMM and HMMs together on transcribed speech",
		Long: `Train a recognizer on a Kaldi data directory with wav.scp and text: first a reference GMM and
HMMs by maximum likelihood, then rounds of IVN, which retrain both on compensated features.
With a preset the HMMs get deltas, accelerations and CMN. SYSTEM is a self-contained folder; its
reference.model can be given to --model. A run that was stopped resumes.`,
		Example: `  enhance ivn data/train system --lexicon an4.dic --method mmd
  enhance ivn data/train baseline --lexicon an4.dic --iterations 0
  enhance ivn data/digits system --states 16 --gaussians 3
  enhance ivn data/train system --lexicon dict --hmms macros --hmms hmmdefs --config hcopy.conf`,
		Args: operands("DATA", "SYSTEM"),
	}
	t := a.addTrainingFlags(cmd)
	method := addMethodFlags(cmd)
	frontEnd := a.addFrontEndFlags(cmd, "htk")
	f := cmd.Flags()
	o := ivn.Options{Log: a.say, Skipped: t.skip}
	lexicon := f.String("lexicon", "", "pronunciations `FILE`; without one, every word is a model of its own")
	hmms := f.StringArray("hmms", nil, "HTK model `FILE`s to start from, in place of ML training")
	f.IntVar(&o.Rounds, "iterations", 4, "rounds of IVN; 0 is plain ML training")
	f.IntVar(&o.Components, "components", 64, "Gaussians in the reference GMM")
	f.IntVar(&o.States, "states", 0, "emitting states of a model (default 3 for phones, 16 for words)")
	f.IntVar(&o.Gaussians, "gaussians", 0, "Gaussians of a state (default 4 for phones, 3 for words)")
	f.BoolVar(&o.PaperForm, "paper-form", false, "IVN as published: compensate even clean utterances, and subtract the channel")
	f.BoolVar(&o.SharedPhones, "shared-phones", false, "give common words no phone models of their own")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if o.Rounds < 0 || o.Components < 1 || o.States < 0 || o.Gaussians < 0 {
			return usagef("--iterations, --components, --states and --gaussians cannot be negative")
		}
		if err := t.check(); err != nil {
			return err
		}
		if err := configure(&o, method, frontEnd, *lexicon, *hmms); err != nil {
			return err
		}
		data, err := t.input.open(cmd.Context(), args[0], "")
		if err != nil {
			return err
		} else if data.Kind != corpus.DataDir {
			return fmt.Errorf("%s is not a Kaldi data directory: it has no wav.scp", args[0])
		}
		pool := t.input.pool(a.jobs, nil)
		defer pool.Close()
		utterances, err := t.utterances(data, pool, o.FrontEnd.SampleRate)
		if err != nil {
			return err
		}
		o.Workers = a.jobs
		trainer, err := ivn.NewTrainer(args[1], utterances, o)
		if err != nil {
			return err
		}
		defer trainer.Close()
		if trainer.Done() {
			a.say(args[1] + " is already trained, with these settings and inputs")
		} else if err := a.mayReplace(args[1]); err != nil {
			return err
		}
		return naming(args[0], t.drive(cmd.Context(), trainer, len(utterances), func() error { return nil }))
	}
	return cmd
}

// mayReplace guards the files of a system's folder, unless a checkpoint shows that this run wrote them.
func (a *app) mayReplace(dir string) error {
	_, noCheckpoint := os.Stat(filepath.Join(dir, "work", "checkpoint"))
	for _, name := range []string{"system.json", "reference.model", "hmmdefs", "lexicon.txt"} {
		if _, err := os.Stat(filepath.Join(dir, name)); err == nil && !a.overwrite && (noCheckpoint != nil || name == "system.json") {
			return fmt.Errorf("%s exists, from other settings or inputs: give --overwrite to replace it", filepath.Join(dir, name))
		}
	}
	return nil
}

// systemMethod returns the method for a system, which cannot hold a noise recording.
func (m *methodFlags) systemMethod() (enhance.Method, error) {
	if m.noiseFile() {
		return enhance.Method{}, usagef("here --noise is quietest or edges")
	}
	settings, err := m.settings()
	return enhance.Method(settings), err
}

func configure(o *ivn.Options, method *methodFlags, frontEnd *frontEndFlags, lexicon string, hmms []string) (err error) {
	o.FrontEnd, err = frontEnd.resolve(setup.Options{})
	if err != nil {
		return err
	}
	if err := method.shareAlpha(&o.FrontEnd); err != nil {
		return err
	}
	o.Method, err = method.systemMethod()
	if err != nil {
		return err
	}
	if lexicon != "" {
		o.Lexicon, err = textio.Parse(lexicon, hmm.ReadLexicon)
		if err != nil {
			return err
		}
	}
	if c := &o.FrontEnd; len(hmms) > 0 {
		o.HMMs, err = hmm.LoadHTK(hmms...)
		if err != nil {
			return err
		}
		if !feconf.ApplyKind(c, o.HMMs.Kind, c.Cepstra-1) {
			return fmt.Errorf("%s: features of kind %q are not supported", hmms[0], o.HMMs.Kind)
		}
	} else if c.Deltas == 0 { // an HCopy configuration that has deltas says all there is to say
		c.Deltas, c.Normalize = 2, true
	}
	return nil
}

// utterances joins audio and transcripts. One that lacks either is named when training reaches it.
func (t *training) utterances(data *corpus.Corpus, pool process.Pool, rate int) ([]ivn.Utterance, error) {
	ids, words, err := corpus.Transcripts(filepath.Join(data.Path, "text"))
	if err != nil {
		return nil, err
	}
	var list []ivn.Utterance
	for _, it := range data.Utterances {
		list = append(list, ivn.Utterance{ID: it.ID, Words: words[it.ID], Stamp: fmt.Sprint(it.Stamp(), it.Err, t.input.channel, t.input.raw, t.input.encoding),
			Audio: func(ctx context.Context) (samples []float32, err error) {
				var r corpus.Record
				pool.Borrow(func(w *process.Worker) { samples, r, err = w.Samples(ctx, it, rate) })
				t.warn(labelOf(it), r.Warnings)
				if err != nil && !errors.Is(err, context.Canceled) {
					err = fmt.Errorf("no audio from %s: %w", it.Source(), err)
				}
				return samples, err
			}})
		delete(words, it.ID)
	}
	for _, id := range ids {
		if unheard, ok := words[id]; ok {
			list = append(list, ivn.Utterance{ID: id, Words: unheard})
		}
	}
	return list, nil
}
