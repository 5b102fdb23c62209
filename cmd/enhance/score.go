package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/cmd/enhance/internal/score"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/setup"
)

func (a *app) score() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "score REFERENCE RESULT [SECOND]",
		Short: "Measure word error rate, SI-SDR or feature error",
		Long: `For two text files of "utterance WORD..." (or Sphinx's "WORD... (utterance)"), print the word
error rate with its 95% bootstrap interval. With a second file of hypotheses, also print the
difference and its paired interval. For audio, print SI-SDR and the error of the features
after CMN; for stored features, their error. Errors are root mean squares. Two folders or lists are
paired by utterance, and give means.`,
		Example: `  enhance score data/test/text hypotheses.txt
  enhance score text before.txt after.txt --normalize --groups utt2spk
  enhance score clean.wav cleaned.wav
  enhance score clean/ cleaned/ --json
  enhance score clean.npy enhanced.npy`,
		Args:   cobra.MatchAll(operands("REFERENCE", "RESULT..."), cobra.MaximumNArgs(3)),
		PreRun: holdsRecordings,
	}
	input := a.addInputFlags(cmd).withChannel(cmd).withStored(cmd)
	frontEnd := a.addFrontEndFlags(cmd, setup.DefaultPreset)
	normalize := cmd.Flags().Bool("normalize", false, "drop punctuation, and fold case and compatible characters in any script")
	groups := cmd.Flags().String("groups", "", "a `file` of \"utterance group\", such as utt2spk: the intervals then draw whole groups")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		_, missing := os.Stat(args[1])
		forWords := len(args) == 3 || *normalize || *groups != ""
		if !input.options.Stored && input.raw.Rate == 0 && corpus.IsText(args[1]) || forWords && missing != nil {
			return a.scoreWords(args[0], args[1:], *groups, *normalize)
		}
		if forWords {
			return usagef("%s holds no hypotheses, which --normalize, --groups and a second result are for", args[1])
		}
		c, err := frontEnd.resolve(setup.Options{})
		if err != nil {
			return err
		}
		c.Normalize = true
		return a.scorePairs(cmd.Context(), input, c, args[0], args[1])
	}
	return cmd
}

// pairScores holds means over pairs.
type pairScores struct {
	SISDR        *float64 `json:"si_sdr,omitempty"`
	FeatureError float64  `json:"feature_error"`
	Pairs        int      `json:"pairs"`
	Failed       int      `json:"failed"`
}

func (a *app) scorePairs(ctx context.Context, input *inputFlags, c frontend.Config, referencePath, resultPath string) error {
	references, errReference := input.open(ctx, referencePath, "")
	results, errResult := input.open(ctx, resultPath, "")
	if err := errors.Join(errReference, errResult); err != nil {
		return err
	}
	partners := map[string]corpus.Item{}
	for _, it := range results.Utterances {
		partners[it.ID] = it
	}
	if references.Kind == corpus.File && results.Kind == corpus.File {
		partners[references.Utterances[0].ID] = results.Utterances[0]
	}
	workers := [2]*process.Worker{input.worker(), input.worker()}
	defer workers[0].Close()
	defer workers[1].Close()
	var total pairScores
	var sdr float64
	for _, it := range references.Utterances {
		partner, found := partners[it.ID]
		one := pairScores{}
		err := fmt.Errorf("%s has nothing of that name", resultPath)
		if found {
			one, err = a.scorePair(ctx, workers, [2]corpus.Item{it, partner}, c)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			total.Failed++
			a.complain(labelOf(it) + ": " + err.Error())
			continue
		}
		total.Pairs = total.Pairs + 1
		total.FeatureError = total.FeatureError + one.FeatureError
		if one.SISDR != nil {
			sdr, total.SISDR = sdr+*one.SISDR, &sdr
		}
	}
	if total.Pairs == 0 {
		return errReported
	}
	sdr = sdr / float64(total.Pairs)
	total.FeatureError = total.FeatureError / float64(total.Pairs)
	if !a.json {
		if total.SISDR != nil {
			fmt.Printf("SI-SDR %.2f dB, ", sdr)
		}
		fmt.Printf("feature error %.4f\n", total.FeatureError)
	}
	return a.conclude(fmt.Sprintf("%d pairs, %d failed", total.Pairs, total.Failed), total, total.Failed, nil)
}

func (a *app) scorePair(ctx context.Context, workers [2]*process.Worker, pair [2]corpus.Item, c frontend.Config) (s pairScores, err error) {
	var samples, features [2][]float32
	var shapes [2]string
	for i, it := range pair {
		if it.Stored {
			m, err := it.Matrix(c.Statics())
			if err != nil {
				return s, naming(it.Source(), err)
			}
			features[i] = m.Data
			shapes[i] = fmt.Sprintf("%d frames of %d features", m.Frames, m.Dim)
			continue
		}
		var r corpus.Record
		samples[i], r, err = workers[i].Samples(ctx, it, c.SampleRate)
		if err == nil {
			features[i], err = plainFeatures(ctx, c, samples[i])
		}
		a.warn(labelOf(it), r.Warnings)
		if err != nil {
			return s, naming(it.Source(), err)
		}
		shapes[i] = fmt.Sprintf("%d samples", len(samples[i]))
	}
	if shapes[0] != shapes[1] {
		return s, fmt.Errorf("it has %s, and %s has %s", shapes[0], pair[1].Source(), shapes[1])
	}
	s.FeatureError, err = score.FeatureError(features[0], features[1])
	if err != nil || pair[0].Stored {
		return s, err
	}
	sdr, err := score.SISDR(samples[0], samples[1])
	s.SISDR = &sdr
	return s, err
}

func plainFeatures(ctx context.Context, c frontend.Config, samples []float32) ([]float32, error) {
	rows, err := engine.PlainRows(ctx, c, samples, c.SampleRate)
	if err != nil {
		return nil, err
	}
	features, err := engine.Features(c, rows)
	return features.Data, err
}
