package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
	"github.com/vts-speech/enhance/internal/training/train"
)

// refineFlags says whether and on what a model's refiner is trained.
type refineFlags struct {
	rounds                                        int
	speech, noises, rooms, heldSpeech, heldNoises recordings
	// fromName is a model's path, or builtinModel; from is what it gives.
	fromName string
	from     bins.Refiner
	only     []string
}

const builtinModel = "builtin"

// recordings is the paths that a flag names, and what they hold.
type recordings struct {
	paths []string
	items []corpus.Item
}

func addRefineFlags(cmd *cobra.Command) *refineFlags {
	r, f := &refineFlags{}, cmd.Flags()
	f.IntVar(&r.rounds, "refine", 0, "also train auto's refiner, for so many `ROUNDS` of about thirteen core-seconds")
	f.StringVar(&r.fromName, "refine-from", "", "let the refiner go on learning from that of a `MODEL`, or of "+builtinModel)
	f.StringSliceVar(&r.only, "refine-only", nil, "with --refine-from, train only these `NETWORKS` and keep the others: "+strings.Join(train.Networks(), ", "))
	f.StringArrayVar(&r.noises.paths, "noises", nil, "a `FOLDER` or list of noise recordings for the refiner, beside the synthetic ones; may be repeated")
	f.StringArrayVar(&r.rooms.paths, "rooms", nil, "a `FOLDER` or list of impulse responses for the refiner; may be repeated")
	f.StringArrayVar(&r.speech.paths, "more-speech", nil, "a `FOLDER` or list of speech for the refiner alone, which need not be as clean as IN; may be repeated")
	f.StringArrayVar(&r.heldSpeech.paths, "held-out-speech", nil, "a `FOLDER` or list of other speakers, on whom the refiner's loss is given too; may be repeated")
	f.StringArrayVar(&r.heldNoises.paths, "held-out-noises", nil, "a `FOLDER` or list of other noises for those speakers; may be repeated")
	return r
}

// list finds the recordings, so that a wrong name is known before any training.
func (r *refineFlags) list(ctx context.Context, input *inputFlags) error {
	if len(r.heldNoises.paths) > 0 && len(r.heldSpeech.paths) == 0 {
		return usagef("--held-out-noises needs --held-out-speech")
	}
	for _, named := range []*recordings{&r.speech, &r.noises, &r.rooms, &r.heldSpeech, &r.heldNoises} {
		if r.rounds == 0 && len(named.paths) > 0 {
			return usagef("--noises, --rooms, --more-speech and --held-out-speech need --refine")
		}
		for _, path := range named.paths {
			c, err := input.open(ctx, path, "")
			if err != nil {
				return err
			}
			named.items = append(named.items, c.Utterances...)
		}
	}
	return nil
}

// readStart reads the model that --refine-from names, if any.
func (r *refineFlags) readStart() (err error) {
	if err := r.checkOnly(); err != nil {
		return err
	}
	if r.fromName == "" {
		return nil
	}
	if r.rounds == 0 {
		return usagef("--refine-from needs --refine")
	}
	var model *gmm.Model
	if r.fromName == builtinModel {
		model, err = builtin.Model(builtin.WidebandRate)
	} else {
		model, err = gmm.Load(r.fromName)
	}
	if err != nil {
		return err
	}
	r.from, err = train.StartFrom(model.Refiner)
	return naming(r.fromName, err)
}

func (r *refineFlags) checkOnly() error {
	if len(r.only) > 0 && r.fromName == "" {
		return usagef("--refine-only needs --refine-from")
	}
	for _, name := range r.only {
		if !slices.Contains(train.Networks(), name) {
			return usagef("--refine-only: %q is none of %s", name, strings.Join(train.Networks(), ", "))
		}
	}
	return nil
}

// The most hours of each kind that are held in memory.
const speechHours, noiseHours, roomHours, heldOutHours = 4, 2, 0.5, 0.5

// refine gives the model a refiner, and keeps its checkpoints in a folder.
func (t *training) refine(ctx context.Context, r *refineFlags, model *gmm.Model, pool process.Pool, speech []corpus.Item, folder string) (err error) {
	if r.rounds == 0 {
		return nil
	}
	if err := t.rescue(*model, folder); err != nil {
		return err
	}
	const rate = spectra.Rate
	named := func(it corpus.Item, cause error) { t.skip(labelOf(it), cause) }
	load := func(from recordings, hours float64) [][]float32 {
		return t.load(ctx, pool, from.items, rate, hours, named)
	}
	unclean := func(x []float32) bool { return !mix.SoundsClean(x, rate) }
	material := mix.Material{Rate: rate}
	material.Speech = t.load(ctx, pool, speech, rate, speechHours, func(corpus.Item, error) {}) // the GMM's training has named them
	material.Speech = slices.DeleteFunc(material.Speech, func(x []float32) bool { return len(x) < rate/2 })
	reference := len(material.Speech)
	material.Speech = append(material.Speech, slices.DeleteFunc(load(r.speech, speechHours), unclean)...)
	material.Noises = load(r.noises, noiseHours)
	material.Rooms = load(r.rooms, roomHours)
	heldOut := mix.Material{Rate: rate, Speech: slices.DeleteFunc(load(r.heldSpeech, heldOutHours), unclean)}
	heldOut.Noises = load(r.heldNoises, heldOutHours)
	if err := ctx.Err(); err != nil {
		return err
	}
	t.say(fmt.Sprintf("the refiner learns from %d recordings of speech, %d of noise and %d rooms; %d of speech and %d of noise are held out",
		len(material.Speech), len(material.Noises), len(material.Rooms), len(heldOut.Speech), len(heldOut.Noises)))
	model.Refiner, err = train.Refiner(ctx, train.Refinement{
		Material: material, Reference: reference, HeldOut: heldOut, From: r.from, Only: r.only,
		Rounds: r.rounds, Workers: t.jobs, Folder: folder, Log: t.say,
	})
	return err
}

// rescue writes what a stopped training of a refiner of format version 2 had reached, if there is one, as a model beside its folder.
func (t *training) rescue(model gmm.Model, folder string) error {
	path := filepath.Join(folder, "refiner.checkpoint")
	checkpoint, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	var rounds int
	model.Refiner, rounds, err = train.Rescue(checkpoint, model.Analysis)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	data, err := model.MarshalBinary()
	if err != nil {
		return err
	}
	out := strings.TrimSuffix(folder, ".work") + ".version2"
	t.say(fmt.Sprintf("%s holds %d rounds of a refiner of format version 2: it is kept as the model %s, and one of version 3 is trained", path, rounds, out))
	return atomicfile.WriteBytes(out, data)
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
			if err == nil {
				err = prepareSound(strand[i])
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

// prepareSound takes out an offset, which is no sound.
func prepareSound(x []float32) error {
	if mix.Power(x) == 0 {
		return errors.New("it is empty, or digital silence")
	}
	vec.Affine(x, x, 1, -vec.Sum(x)/float32(len(x)))
	return nil
}
