package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/hmm"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/textio"
	"github.com/vts-speech/enhance/ivn"
)

func (a *app) recognize() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recognize SYSTEM IN",
		Short: "Print the words that a trained system hears",
		Long: `Print a line "utterance WORD..." for each utterance. Features are compensated by the method
that the system was trained with, unless --method names another or --adapt bends the HMMs instead.
--adapt takes the noise from the first and last 20 frames unless they hold speech; with
--noise quietest it always takes it from EM, which starts at the quietest frames.`,
		Example: `  enhance recognize system data/test --lm an4.lm > hypotheses.txt
  enhance recognize system noisy/ --lm an4.lm --adapt auto
  enhance recognize system noisy.wav --adapt simp --spread 0.2 --write-adapted adapted/`,
		Args:   operands("SYSTEM", "IN"),
		PreRun: holdsRecordings,
	}
	method := addMethodFlags(cmd)
	input := a.addInputFlags(cmd).withChannel(cmd).withShard(cmd)
	f := cmd.Flags()
	d := ivn.Decoding{Search: hmm.DefaultSearch()}
	f.Lookup("method").DefValue = "the system's"
	lm := f.String("lm", "", "an ARPA `FILE`, used up to its bigrams; without one, all words are equally likely")
	adapt := f.String("adapt", "none", "none, auto (the best), or the papers' fvts, vts-static, vts-mean, svts, simp or mix")
	adapted := f.String("write-adapted", "", "write each utterance's adapted HMMs into this `FOLDER`, for HTK")
	f.Float64Var(&d.Search.Beam, "beam", d.Search.Beam, "beam, in log likelihood")
	f.Float64Var(&d.Search.LMWeight, "lm-weight", d.Search.LMWeight, "weight of the language model")
	f.Float64Var(&d.Search.WordPenalty, "word-penalty", d.Search.WordPenalty, "log likelihood taken off for each word")
	complete(cmd, "adapt", "none", "auto", "fvts", "vts-static", "vts-mean", "svts", "simp", "mix")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		d.Adapt, err = distortion.ParseAdaptation(*adapt)
		if err != nil {
			return usage(err)
		} else if *adapted != "" && d.Adapt == distortion.NoAdaptation {
			return usagef("--write-adapted needs --adapt")
		}
		system, err := ivn.Load(args[0])
		if err != nil {
			return err
		}
		if err := chooseMethod(&d, method, system); err != nil {
			return err
		}
		if *lm != "" {
			d.LM, err = textio.Parse(*lm, hmm.ReadARPA)
			if err != nil {
				return err
			}
			a.warn(*lm, d.LM.Warnings)
		}
		recognizer, err := ivn.NewRecognizer(system, d)
		if err != nil {
			return usage(err)
		}
		return a.transcribe(cmd.Context(), input, args[1], func(w *process.Worker, it corpus.Item, modelFile string) ([]string, error) {
			samples, r, err := w.Samples(cmd.Context(), it, system.FrontEnd.SampleRate)
			a.warn(labelOf(it), r.Warnings)
			if err != nil {
				return nil, err
			}
			words, models, err := recognizer.Recognize(cmd.Context(), samples)
			if err == nil && *adapted != "" {
				err = a.output(filepath.Join(*adapted, modelFile), models.WriteHTK)
			}
			return words, err
		})
	}
	return cmd
}

// chooseMethod leaves the system's method alone unless a flag speaks of it.
func chooseMethod(d *ivn.Decoding, m *methodFlags, system *ivn.System) error {
	if d.Adapt != distortion.NoAdaptation {
		d.Spread = m.values.Spread
		d.EMNoise = m.set.Changed("noise") && m.noise == "quietest"
		d.Exponent = m.values.Exponent
		m.values.Spread = 0
		m.values.Exponent = 0
		m.set.Lookup("exponent").Changed = false
	}
	given := false
	m.set.VisitAll(func(f *pflag.Flag) { given = given || f.Changed })
	if !m.set.Changed("method") {
		m.values.Name = system.Method.Name
		if d.Adapt != distortion.NoAdaptation {
			m.values.Name = "none"
		}
	}
	method, err := m.systemMethod()
	if given {
		d.Method = &method
	}
	return err
}

// recognition returns an utterance's words. modelFile is the name for its adapted models.
type recognition func(w *process.Worker, it corpus.Item, modelFile string) ([]string, error)

// transcribe prints the utterances' words in the corpus's order, each as soon as those before it are out.
func (a *app) transcribe(ctx context.Context, input *inputFlags, path string, hear recognition) error {
	shard, err := input.parseShard()
	if err != nil {
		return err
	}
	c, err := input.open(ctx, path, "")
	if err != nil {
		return err
	}
	var items []corpus.Item
	for i, it := range c.Utterances {
		if shard.Has(i) {
			items = append(items, it)
		}
	}
	modelFiles := corpus.FileNames(c.Utterances, ".mmf")
	pool := input.pool(a.jobs, nil)
	defer pool.Close()
	var mutex sync.Mutex
	waiting, next, failed := map[int]func() error{}, 0, 0
	err = parallel.For(ctx, len(items), a.jobs, func(_, i int) (err error) {
		var words []string
		var cause error
		pool.Borrow(func(w *process.Worker) { words, cause = hear(w, items[i], modelFiles[items[i].ID]) })
		mutex.Lock()
		defer mutex.Unlock()
		waiting[i] = func() error {
			if cause != nil {
				failed++
				a.complain(labelOf(items[i]) + ": " + cause.Error())
				return nil
			} else if a.json {
				return printJSON(os.Stdout, map[string]any{"id": items[i].ID, "words": append([]string{}, words...)})
			}
			_, err := fmt.Println(textio.Printable(strings.Join(append([]string{items[i].ID}, words...), " ")))
			return err
		}
		err = ctx.Err()
		for ; waiting[next] != nil && err == nil; next++ {
			err = waiting[next]()
			delete(waiting, next)
		}
		return err
	})
	return a.conclude(fmt.Sprintf("%d done, %d failed", next-failed, failed), nil, failed, err)
}
