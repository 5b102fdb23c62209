package main

import (
	"context"
	"errors"
	"fmt"
	"io"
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
	"github.com/vts-speech/enhance/internal/training/train"
)

// refineFlags says whether and on what a model's refiner is trained.
type refineFlags struct {
	rounds                                        int
	speech, noises, rooms, heldSpeech, heldNoises recordings
	// fromName is a model's path, or builtinModel; from and fromCredit are what it gives.
	fromName, fromCredit string
	from                 bins.Refiner
	only                 []string
	further, anew        bool
}

const builtinModel = "builtin"

// recordings is the paths that a flag names, and what they hold.
type recordings struct {
	paths []string
	items []corpus.Item
}

func addRefineFlags(cmd *cobra.Command) *refineFlags {
	r, f := &refineFlags{}, cmd.Flags()
	f.IntVar(&r.rounds, "refine", 0, "also train auto's refiner, for so many `ROUNDS` of 15 to 50 core-seconds")
	f.StringVar(&r.fromName, "refine-from", "", "let the refiner go on learning from that of a `MODEL`, or of "+builtinModel)
	f.StringSliceVar(&r.only, "refine-only", nil, "with --refine-from, train only these `NETWORKS` and keep the others: "+strings.Join(train.Networks(), ", "))
	f.BoolVar(&r.further, "refine-further", false, "with --refine-from, let the networks for streams and for recognizers go on from its own, and not start anew")
	f.BoolVar(&r.anew, "refine-anew", false, "with --refine-only, let full-trunk and fast-trunk start from nothing, to split one training into parts")
	f.StringArrayVar(&r.noises.paths, "noises", nil, "a `FOLDER` or list of noise recordings for the refiner, beside the synthetic ones; may be repeated")
	f.StringArrayVar(&r.rooms.paths, "rooms", nil, "a `FOLDER` or list of impulse responses for the refiner; may be repeated")
	f.StringArrayVar(&r.speech.paths, "more-speech", nil, "a `FOLDER` or list of speech for the refiner alone, of which the clean recordings are taken; may be repeated")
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
	if err := r.checkNetworkFlags(); err != nil {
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
	r.fromCredit = model.Credit
	r.from, err = train.StartFrom(model.Refiner)
	return naming(r.fromName, err)
}

func (r *refineFlags) checkNetworkFlags() error {
	if (len(r.only) > 0 || r.further) && r.fromName == "" {
		return usagef("--refine-only and --refine-further need --refine-from")
	}
	if r.anew && len(r.only) == 0 {
		return usagef("--refine-anew needs --refine-only")
	}
	if r.anew && r.further {
		return usagef("--refine-anew and --refine-further exclude each other")
	}
	for _, name := range r.only {
		if !slices.Contains(train.Networks(), name) {
			return usagef("--refine-only: %q is none of %s", name, strings.Join(train.Networks(), ", "))
		}
	}
	return nil
}

// plan returns the refinement as far as the flags tell it.
func (r *refineFlags) plan() train.Refinement {
	return train.Refinement{From: r.from, Only: r.only, Further: r.further, Anew: r.anew, Rounds: r.rounds}
}

// checkpoints returns the files that the refinement leaves in the work folder.
func (r *refineFlags) checkpoints() []string {
	if r.rounds == 0 {
		return nil
	}
	return r.plan().Checkpoints()
}

// credit adds that of the model whose weights go on, which their licence may ask for.
func (r *refineFlags) credit(own string) string {
	if strings.Contains(own, r.fromCredit) {
		return own
	}
	if strings.HasPrefix(r.fromCredit, own+" ") { // an earlier part of the same training put it there
		return r.fromCredit
	}
	return strings.TrimSpace(own + " " + r.fromCredit)
}

// checkSpeech refuses, before any training, an IN that has no audio.
func (r *refineFlags) checkSpeech(speech []corpus.Item) error {
	if r.rounds > 0 && !slices.ContainsFunc(speech, func(it corpus.Item) bool { return !it.Stored }) {
		return usagef("--refine needs audio, and IN has only stored features")
	}
	return nil
}

// refine gives the model a refiner, and keeps its checkpoints in a folder.
func (t *training) refine(ctx context.Context, r *refineFlags, model *gmm.Model, pool process.Pool, speech []corpus.Item, folder string) (err error) {
	if r.rounds == 0 {
		return nil
	}
	if err := t.rescue(*model, folder); err != nil {
		return err
	}
	plan := r.plan()
	plan.Workers, plan.Folder, plan.Log = t.jobs, folder, t.say
	if err := (loader{t, pool}).fill(ctx, &plan, r, speech); err != nil {
		return err
	}
	outdated := plan.Outdated()
	if len(outdated) > 0 {
		t.say(strings.Join(outdated, ", ") + " will not gain from this training without being trained again")
	}
	model.Refiner, err = train.Refiner(ctx, plan)
	return err
}

// rescue writes what a stopped training of a refiner of format version 2 had reached, if there is one, as a
// model beside its folder. The checkpoint stays.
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
		t.warn(path, []string{"it is left as it is: " + err.Error()})
		return nil
	}
	data, err := model.MarshalBinary()
	if err != nil {
		return err
	}
	out := strings.TrimSuffix(folder, ".work") + ".version2"
	if err := t.output(out, func(w io.Writer) error { _, err := w.Write(data); return err }); err != nil {
		return err
	}
	t.say(fmt.Sprintf("%s holds %d rounds of a refiner of format version 2: it is kept as the model %s, and one of version 3 is trained", path, rounds, out))
	return nil
}
