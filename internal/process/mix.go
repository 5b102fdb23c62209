package process

import (
	"context"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/vts-speech/enhance/internal/corpus"
	"github.com/vts-speech/enhance/internal/mix"
	"github.com/vts-speech/enhance/internal/resample"
	"github.com/vts-speech/enhance/internal/vec"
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
	var all []float32
	r, err = w.each(func(block []float32, _ bool) error {
		all = append(all, block...)
		return ctx.Err()
	})
	id := fnv.New64a()
	id.Write([]byte(it.ID))
	rng, channels := rand.New(rand.NewPCG(d.Seed, id.Sum64())), w.Format.Channels
	for c := 0; c < channels && len(all) > 0 && err == nil; c++ {
		var x []float32
		x, err = d.apply(rng, slices.Clone(w.channel(all, c)), w.Format.Rate)
		for i, v := range x {
			all[i*channels+c] = v
		}
	}
	if err != nil {
		return r, err
	}
	if len(all) > 0 {
		vec.Affine(all, all, 0.999/max(slices.Max(all), -slices.Min(all), 0.999), 0)
	}
	if len(d.Noises) > 0 {
		r.SNR = &d.SNR
	}
	writer, warnings, err := w.newWriter(out, container)
	if r.Warnings = append(r.Warnings, warnings...); err == nil {
		err = writer.Write(all)
	}
	if err != nil {
		return r, err
	}
	return r, writer.Close()
}

func (d *Degradation) apply(rng *rand.Rand, x []float32, rate int) ([]float32, error) {
	if d.Channel != "" {
		mix.Channel(x, d.Channel, rate)
	}
	if d.Response != nil {
		x = mix.Convolve(x, d.Response.at(rate))
		vec.Affine(x, x, float32(d.Response.Rate)/float32(rate), 0)
	}
	if len(d.Noises) == 0 {
		return x, nil
	}
	var recordings [][]float32
	for _, sound := range d.Noises {
		recordings = append(recordings, sound.at(rate))
	}
	noise, err := mix.Turns(rng, recordings, len(x))
	mix.Add(x, noise, mix.Power(x), d.SNR)
	return x, err
}
