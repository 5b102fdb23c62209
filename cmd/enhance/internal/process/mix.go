package process

import (
	"context"
	"errors"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// Sound is a recording that is needed at the rate of whatever it is mixed with.
type Sound struct {
	Samples []float32
	Rate    int
	copies  sync.Map
}

func (s *Sound) at(rate int) []float32 {
	if s == nil {
		return nil
	}
	samples, ok := s.copies.Load(rate)
	if !ok {
		samples, _ = s.copies.LoadOrStore(rate, resample.All(s.Samples, s.Rate, rate))
	}
	return samples.([]float32)
}

// Degradation is a channel, and then noise.
type Degradation struct {
	Channel  string   // one of [mix.Channels], or ""
	Response *Sound   // an impulse response, or nil
	Noises   []*Sound // which take equal turns; nil is white noise
	SNR      float64  // dB, over the whole recording
	Seed     uint64
}

// Mix writes an item's audio, degraded, and turned down if it would clip. The noise depends only on
// the seed and the item's ID.
func (w *Worker) Mix(ctx context.Context, it corpus.Item, out io.Writer, container string, d *Degradation) (r corpus.Record, err error) {
	if err := w.Open(ctx, it); err != nil {
		return r, err
	}
	p := &planes{channels: w.Format.Channels}
	defer p.store.Clear()
	r, err = w.each(func(block []float32, last bool) error { return errors.Join(ctx.Err(), p.write(block, last)) })
	if err != nil {
		return r, err
	}
	id := fnv.New64a()
	id.Write([]byte(it.ID))
	peak, err := d.applyToPlanes(ctx, rand.NewPCG(d.Seed, id.Sum64()), p, w.Format.Rate)
	if err != nil {
		return r, err
	}
	if len(d.Noises) > 0 {
		r.SNR = &d.SNR
	}
	writer, warnings, err := w.newWriter(out, container)
	if err != nil {
		return r, err
	}
	r.Warnings = append(r.Warnings, warnings...)
	err = p.each(func(samples []float32) error {
		const ceiling = 0.999 // just under full scale
		vec.Affine(samples, samples, ceiling/max(peak, ceiling), 0)
		return errors.Join(ctx.Err(), writer.Write(samples))
	})
	if err != nil {
		return r, err
	}
	return r, writer.Close()
}

// applyToPlanes degrades the channels, with one at a time in memory, and returns the largest magnitude.
func (d *Degradation) applyToPlanes(ctx context.Context, source *rand.PCG, p *planes, rate int) (peak float32, err error) {
	x := make([]float32, 0, p.frames)
	for c := 0; c < p.channels && p.frames > 0; c++ {
		x = x[:0]
		for block := range p.blocks {
			x, err = p.piece(x, block, c)
			if err != nil {
				return 0, err
			}
		}
		if err := d.apply(ctx, source, x, rate); err != nil {
			return 0, err
		}
		peak = max(peak, slices.Max(x), -slices.Min(x))
		if _, _, err := p.replace(0, c, x, true); err != nil {
			return 0, err
		}
	}
	return peak, nil
}

func (d *Degradation) apply(ctx context.Context, source *rand.PCG, x []float32, rate int) error {
	if d.Channel != "" {
		mix.Channel(x, d.Channel, rate)
	}
	if d.Response != nil {
		if err := mix.Convolve(ctx, x, d.Response.at(rate)); err != nil {
			return err
		}
		vec.Affine(x, x, float32(d.Response.Rate)/float32(rate), 0)
	}
	var recordings [][]float32
	for _, sound := range d.Noises {
		recordings = append(recordings, sound.at(rate))
	}
	return mix.AddTurns(ctx, source, x, recordings, d.SNR)
}
