package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
	"github.com/vts-speech/enhance/internal/training/train"
)

// The most hours of each kind that are held in memory.
const speechHours, noiseHours, roomHours, heldOutHours = 4, 2, 0.5, 0.5

// loader reads the recordings that a refiner learns from.
type loader struct {
	*training
	pool process.Pool
}

// fill gives a refinement its material.
func (l loader) fill(ctx context.Context, plan *train.Refinement, r *refineFlags, speech []corpus.Item) error {
	own := l.load(ctx, speech, speechHours, func(corpus.Item, error) {}) // the GMM's training has named them
	own = slices.DeleteFunc(own, func(x []float32) bool { return len(x) < spectra.Rate/2 })
	more, err := l.cleanSpeech(ctx, "--more-speech", r.speech, speechHours)
	if err != nil {
		return err
	}
	material := mix.Material{Rate: spectra.Rate, Speech: append(own, more...)}
	material.Noises = l.load(ctx, r.noises.items, noiseHours, l.skipItem)
	material.Rooms = l.load(ctx, r.rooms.items, roomHours, l.skipItem)
	heldOut := mix.Material{Rate: spectra.Rate}
	heldOut.Speech, err = l.cleanSpeech(ctx, "--held-out-speech", r.heldSpeech, heldOutHours)
	if err != nil {
		return err
	}
	heldOut.Noises = l.load(ctx, r.heldNoises.items, heldOutHours, l.skipItem)
	if err := ctx.Err(); err != nil {
		return err
	}
	plan.Material, plan.Reference, plan.HeldOut = material, len(own), heldOut
	l.say(fmt.Sprintf("the refiner learns from %d recordings of speech, %d of noise and %d rooms; %d of speech and %d of noise are held out",
		len(material.Speech), len(material.Noises), len(material.Rooms), len(heldOut.Speech), len(heldOut.Noises)))
	return nil
}

func (l loader) skipItem(it corpus.Item, cause error) { l.skip(labelOf(it), cause) }

// cleanSpeech loads what a flag names, and leaves out the recordings that cannot be targets.
func (l loader) cleanSpeech(ctx context.Context, flag string, from recordings, hours float64) ([][]float32, error) {
	const why = "shorter than half a second, or without pauses 36 dB under the speech"
	all := l.load(ctx, from.items, hours, l.skipItem)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	loaded := len(all)
	clean := slices.DeleteFunc(all, func(x []float32) bool { return !mix.SoundsClean(x, spectra.Rate) })
	if len(clean) == 0 && len(from.paths) > 0 {
		return nil, fmt.Errorf("%s: every recording is unreadable, %s", flag, why)
	}
	if len(clean) < loaded {
		l.say(fmt.Sprintf("%s: %d of %d recordings are left out, as %s", flag, loaded-len(clean), loaded, why))
	}
	return clean, nil
}

// load reads up to so many hours of recordings, taken evenly from the whole list.
func (l loader) load(ctx context.Context, items []corpus.Item, hours float64, failed func(corpus.Item, error)) (all [][]float32) {
	const strands = 97 // a prime, so that no pattern in a list keeps step with it
	room := int64(hours * 3600 * spectra.Rate)
	for first := 0; first < strands && room > 0 && ctx.Err() == nil; first++ {
		strand := make([][]float32, (len(items)-first+strands-1)/strands)
		_ = parallel.For(ctx, len(strand), l.jobs, func(_, i int) (err error) { // the caller asks the context
			it := items[first+i*strands]
			l.pool.Borrow(func(w *process.Worker) { strand[i], _, err = w.Samples(ctx, it, spectra.Rate) })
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
