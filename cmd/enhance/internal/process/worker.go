// Package process takes one item of a corpus through the engine, from its file to its output.
package process

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/cache"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

// Worker is the state of one goroutine. It keeps its buffers from item to item.
type Worker struct {
	corpus.Source
	Engines *setup.Engines
	Live    bool
	Threads int // for one long recording
	// Channel is the one that features are of, from 0. If it is negative, the first is, with a warning.
	Channel int
	// Conversion is for audio that is written, and ForKaldi says that Kaldi will read it.
	Conversion Conversion
	ForKaldi   bool
	// Watch, if set, hears after each block how many seconds have been read, and of how many; 0 if that is unknown.
	Watch func(done, total float64)

	working            audiofile.Format // of the blocks that each hands on
	incoming, outgoing converter

	streams []engine.Stream
	rate    int // that the streams are for
	rows    cache.Spool

	mono, cleaned, interleaved, features []float32
}

// Open starts on an audio item.
func (w *Worker) Open(ctx context.Context, it corpus.Item) error {
	if err := w.Source.Open(ctx, it); err != nil {
		return err
	}
	w.working = w.Conversion.working(w.Format, w.Engines)
	w.incoming.prepare(w.Format, w.working)
	return nil
}

// open returns n streams for the open item. Live ones remember their recording, so they are never used twice.
func (w *Worker) open(n int, create func(engine.Mode) (engine.Stream, error)) ([]engine.Stream, error) {
	if w.Live || w.rate != w.working.Rate {
		w.streams, w.rate = nil, w.working.Rate
	}
	for len(w.streams) < n {
		stream, err := create(engine.Mode{Rate: w.rate, Live: w.Live, Workers: w.Threads})
		if err != nil {
			return nil, err
		}
		w.streams = append(w.streams, stream)
	}
	return w.streams[:n], nil
}

// each hands the open item to take block by block, and last with no samples.
func (w *Worker) each(take func(block []float32, last bool) error) (r corpus.Record, err error) {
	for samples, last := 0, false; !last; {
		block, err := w.Next()
		last = errors.Is(err, io.EOF)
		if err == nil || last {
			err = take(w.incoming.convert(block, last), last)
		}
		if err != nil {
			return r, err
		}
		samples += len(block)
		r.Duration = float64(samples/w.Format.Channels) / float64(w.Format.Rate)
		if w.Watch != nil {
			w.Watch(w.Progress())
		}
	}
	r.Rate = w.Format.Rate
	r.Warnings = w.Warnings()
	return r, nil
}

// channel returns one channel of a block, valid until the next call.
func (w *Worker) channel(block []float32, c int) []float32 {
	if w.working.Channels == 1 {
		return block
	}
	w.mono = w.mono[:0]
	for i := c; i < len(block); i += w.working.Channels {
		w.mono = append(w.mono, block[i])
	}
	return w.mono
}

// eachMono is like each for the chosen channel, which is about to be taken to a rate.
func (w *Worker) eachMono(rate int, take func(samples []float32, last bool) error) (corpus.Record, error) {
	f, channel := w.Format, w.Channel
	if w.NamedChannel() >= 0 {
		channel = w.NamedChannel()
	}
	if channel >= f.Channels {
		return corpus.Record{}, fmt.Errorf("there is no channel %d: the audio has %d, counted from 0", channel, f.Channels)
	}
	r, err := w.each(func(block []float32, last bool) error { return take(w.channel(block, max(channel, 0)), last) })
	if channel < 0 && f.Channels > 1 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("took the first of %d channels; --channel chooses", f.Channels))
	}
	if f.Rate != rate {
		r.Warnings = append(r.Warnings, fmt.Sprintf("resampled from %d to %d Hz", f.Rate, rate))
	}
	return r, err
}

// Samples returns the chosen channel of an item at a rate in Hz, or with 0 at its own.
func (w *Worker) Samples(ctx context.Context, it corpus.Item, rate int) (samples []float32, r corpus.Record, err error) {
	if it.Stored {
		return nil, r, errors.New("these are stored features, and audio is needed")
	}
	if err := w.Open(ctx, it); err != nil {
		return nil, r, err
	}
	if rate == 0 {
		rate = w.Format.Rate
	}
	resampler := resample.New(w.Format.Rate, rate)
	var spool cache.Spool
	defer spool.Clear()
	r, err = w.eachMono(rate, func(block []float32, last bool) error {
		w.cleaned = resampler.Append(w.cleaned[:0], block, last)
		return errors.Join(ctx.Err(), spool.Write(w.cleaned))
	})
	if err != nil {
		return nil, r, err
	}
	samples, err = spool.All()
	return samples, r, err
}

// Pool lends Workers to goroutines that have no number of their own.
type Pool chan *Worker

// Borrow runs use with a Worker that nobody else has meanwhile.
func (p Pool) Borrow(use func(w *Worker)) {
	w := <-p
	defer func() { p <- w }()
	use(w)
}

// Close closes the Workers, which must all be back.
func (p Pool) Close() {
	for range len(p) {
		p.Borrow((*Worker).Close)
	}
}
