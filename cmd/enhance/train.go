package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/training/steps"
	"github.com/vts-speech/enhance/internal/training/train"
)

func (a *app) train() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "train IN MODEL",
		Short: "Train a reference model on clean speech",
		Long: `Train a reference GMM on clean speech or its stored features, for --model. No transcripts and
no noise are needed. The model serves clean, and features of the same front end. A run that was
stopped resumes from MODEL.work.`,
		Example: `  enhance train clean/ my.model --preset sphinx --components 256
  enhance train clean/ my.model --preset builtin --refine 600 --noises noise/ --rooms rooms/
  enhance train clean/ my.model --shard 2/8    # and then: --merge 8`,
		Args: operands("IN", "MODEL"),
	}
	t := a.addTrainingFlags(cmd)
	frontEnd := a.addFrontEndFlags(cmd, setup.DefaultPreset)
	f := cmd.Flags()
	t.input.withStored(cmd)
	components := f.Int("components", 256, "Gaussians in the mixture")
	credit := f.String("credit", "", "what the model is trained on, to be stored in it")
	refinement := addRefineFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, path := cmd.Context(), args[1]
		c, err := frontEnd.resolve(setup.Options{})
		if err != nil {
			return err
		}
		reference, err := train.NewReference(c.Analysis, *components)
		if err != nil || refinement.rounds < 0 {
			return usagef("give 1 to %d components, and no negative --refine", gmm.MaxModelComponents)
		}
		if err := t.check(); err != nil {
			return err
		}
		if corpus.SameFile(args[0], path) || isFolder(path) || path == "-" {
			return usagef("%s: MODEL must be a file other than IN", path)
		}
		if _, err := os.Stat(path); err == nil && !a.overwrite {
			return fmt.Errorf("%s exists: give --overwrite to replace it", path)
		}
		if err := refinement.readStart(); err != nil {
			return err
		}
		if err := refinement.list(ctx, t.input); err != nil {
			return err
		}
		speech, err := t.input.open(ctx, args[0], "")
		if err != nil {
			return err
		}
		if err := refinement.checkSpeech(speech.Utterances); err != nil {
			return err
		}
		plain, err := setup.NewEngines(setup.Options{Method: engine.Settings{Name: "none"}})
		if err != nil {
			return err
		}
		items, pool := speech.Utterances, t.input.pool(a.jobs, func(w *process.Worker) { w.Engines = plain })
		defer pool.Close()
		job := &train.Job{Reference: reference, Rows: a.rowReader(pool, items, c)}
		defer job.Close()
		runner := &steps.Runner{Job: job, Items: len(items), Workers: a.jobs, Dir: path + ".work", Log: a.say,
			Fingerprint: fingerprint(items, c, *components, t.input), Skipped: func(i int, cause error) { t.skip(labelOf(items[i]), cause) }}
		if err := runner.Resume(); err != nil {
			return err
		}
		err = t.drive(ctx, runner, len(items), func() error {
			reference.Model.Credit = refinement.credit(*credit)
			if err := t.refine(ctx, refinement, reference.Model, pool, items, runner.Dir); err != nil {
				return err
			}
			data, err := reference.Model.MarshalBinary()
			if err == nil {
				err = a.output(path, func(out io.Writer) error { _, err := out.Write(data); return err })
			}
			if err == nil {
				runner.Tidy(refinement.checkpoints()...)
			}
			return err
		})
		return naming(args[0], err)
	}
	return cmd
}

// naming puts the input's name before an error that is still to be printed.
func naming(name string, err error) error {
	if err == nil || err == errReported { //nolint:errorlint // it is never wrapped
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

func fingerprint(items []corpus.Item, c frontend.Config, components int, in *inputFlags) string {
	sum := sha256.New()
	fmt.Fprintln(sum, store.Describe(c, false), components, in.raw, in.encoding, in.channel, in.options.AllowPipes)
	for _, it := range items {
		fmt.Fprintln(sum, it.ID, it.Stamp())
		if it.Path == "-" { // nothing tells one standard input from another
			fmt.Fprintln(sum, os.Getpid())
		}
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:16])
}

func (a *app) rowReader(pool process.Pool, items []corpus.Item, c frontend.Config) func(context.Context, int) ([]float32, error) {
	return func(ctx context.Context, i int) (all []float32, err error) {
		pool.Borrow(func(w *process.Worker) {
			var r corpus.Record
			r, err = w.Rows(ctx, items[i], c, func(rows []float32) error {
				all = append(all, rows...)
				return nil
			})
			a.warn(labelOf(items[i]), r.Warnings)
		})
		return all, err
	}
}
