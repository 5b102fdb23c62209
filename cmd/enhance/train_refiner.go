package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/training/mix"
	"github.com/vts-speech/enhance/internal/training/train"
)

// refineFlags says whether and on what a model's refiner is trained.
type refineFlags struct {
	rounds                          int
	speech, noises, rooms           []string
	speechList, noiseList, roomList []corpus.Item
}

func addRefineFlags(cmd *cobra.Command) *refineFlags {
	r, f := &refineFlags{}, cmd.Flags()
	f.IntVar(&r.rounds, "refine", 0, "also train auto's refiner, for so many `ROUNDS` of about five core-seconds")
	f.StringArrayVar(&r.noises, "noises", nil, "a `FOLDER` or list of noise recordings for the refiner, beside the synthetic ones; may be repeated")
	f.StringArrayVar(&r.rooms, "rooms", nil, "a `FOLDER` or list of impulse responses for the refiner; may be repeated")
	f.StringArrayVar(&r.speech, "more-speech", nil, "a `FOLDER` or list of speech for the refiner alone, which need not be as clean as IN; may be repeated")
	return r
}

// list finds the recordings, so that a wrong name is known before any training.
func (r *refineFlags) list(ctx context.Context, input *inputFlags) error {
	if r.rounds == 0 && len(r.speech)+len(r.noises)+len(r.rooms) > 0 {
		return usagef("--noises, --rooms and --more-speech need --refine")
	}
	for items, paths := range map[*[]corpus.Item][]string{&r.speechList: r.speech, &r.noiseList: r.noises, &r.roomList: r.rooms} {
		for _, path := range paths {
			c, err := input.open(ctx, path, "")
			if err != nil {
				return err
			}
			*items = append(*items, c.Utterances...)
		}
	}
	return nil
}

// The most hours of each kind that are held in memory.
const speechHours, noiseHours, roomHours = 4, 2, 0.5

// refine gives the model a refiner, and keeps its checkpoint in a folder.
func (t *training) refine(ctx context.Context, r *refineFlags, model *gmm.Model, pool process.Pool, speech []corpus.Item, folder string) error {
	if r.rounds == 0 {
		return nil
	}
	rate := model.Analysis.SampleRate
	material := mix.Material{Rate: rate}
	named := func(it corpus.Item, cause error) { t.skip(labelOf(it), cause) }
	material.Speech = t.load(ctx, pool, speech, rate, speechHours, func(corpus.Item, error) {}) // the GMM's training has named them
	material.Speech = slices.DeleteFunc(material.Speech, func(x []float32) bool { return len(x) < rate/2 })
	for _, x := range t.load(ctx, pool, r.speechList, rate, speechHours, named) {
		if mix.SoundsClean(x, rate) {
			material.Speech = append(material.Speech, x)
		}
	}
	material.Noises = t.load(ctx, pool, r.noiseList, rate, noiseHours, named)
	material.Rooms = t.load(ctx, pool, r.roomList, rate, roomHours, named)
	if err := ctx.Err(); err != nil {
		return err
	}
	t.say(fmt.Sprintf("the refiner learns from %d recordings of speech, %d of noise and %d rooms",
		len(material.Speech), len(material.Noises), len(material.Rooms)))
	return train.Refiner(ctx, model, train.Refinement{Material: material, Rounds: r.rounds, Workers: t.jobs,
		Checkpoint: filepath.Join(folder, "refiner.checkpoint"), Log: t.say})
}

// load reads up to so many hours of recordings, taken evenly from the whole list.
func (t *training) load(ctx context.Context, pool process.Pool, items []corpus.Item, rate int, hours float64, failed func(corpus.Item, error)) (all [][]float32) {
	const strands = 97 // a prime, so that no pattern in a list keeps step with it
	room := int64(hours * 3600 * float64(rate))
	for first := 0; first < strands && room > 0 && ctx.Err() == nil; first++ {
		strand := make([][]float32, (len(items)-first+strands-1)/strands)
		_ = parallel.For(ctx, len(strand), t.jobs, func(_, i int) (err error) { // the caller asks the context
			it := items[first+i*strands]
			pool.Borrow(func(w *process.Worker) { strand[i], _, err = w.Samples(ctx, it, rate) })
			if err == nil && mix.Power(strand[i]) == 0 {
				err = errors.New("it is empty, or digital silence")
			}
			if err != nil && ctx.Err() == nil {
				strand[i] = nil
				failed(it, err)
			}
			return nil
		})
		for _, samples := range strand {
			if len(samples) > 0 && room > 0 {
				all = append(all, samples)
				room -= int64(len(samples))
			}
		}
	}
	return all
}
