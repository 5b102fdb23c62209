package process

import (
	"context"
	"errors"
	"io"
	"math"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// maxSideBySide is the most channels that each get a stream of their own, which takes megabytes.
const maxSideBySide = 8

// Clean writes an item's audio, with less noise, in a container. Each channel is cleaned on its own.
func (w *Worker) Clean(ctx context.Context, it corpus.Item, out io.Writer, container string) (r corpus.Record, err error) {
	if err := w.Open(ctx, it); err != nil {
		return r, err
	}
	if _, err := w.Engines.ForAudio(w.working.Rate); err != nil {
		return r, err
	}
	writer, warnings, err := w.newWriter(out, container)
	if err != nil {
		return r, err
	}
	clean := w.cleanSideBySide
	livePipe := w.Live && w.FromPipe()
	if w.working.Channels > maxSideBySide && !livePipe {
		clean = w.cleanInTurn
	}
	var whole engine.Summary
	r, err = clean(ctx, writer, &whole)
	if err != nil {
		return r, err
	}
	record(&r, &whole)
	r.Warnings = append(r.Warnings, warnings...)
	return r, writer.Close()
}

// cleanSideBySide cleans all channels as they are read.
func (w *Worker) cleanSideBySide(ctx context.Context, writer *audioWriter, whole *engine.Summary) (corpus.Record, error) {
	// The first tenth of a second waits. Less passes untouched anyway, and so a header alone, with many
	// channels at a high rate, cannot claim the memory of their streams.
	var start []float32
	var streams []engine.Stream
	var summaries []*engine.Summary
	r, err := w.each(func(block []float32, last bool) (err error) {
		if streams == nil {
			start = append(start, block...)
			if len(start) < w.working.Channels*w.working.Rate/10 {
				return nil
			}
			streams, err = w.open(w.working.Channels, w.Engines.Cleaner)
			if err != nil {
				return err
			}
			for _, stream := range streams {
				summaries = append(summaries, stream.Reset())
			}
			block, start = start, nil
		}
		frames, err := w.cleanBlock(ctx, streams, block, last)
		if err == nil {
			err = writer.Write(frames)
		}
		if err != nil || !w.Live {
			return err
		}
		return writer.Flush()
	})
	if err != nil {
		return r, err
	}
	for _, summary := range summaries {
		whole.Merge(summary)
	}
	return r, writer.Write(start)
}

// cleanInTurn puts the recording away, and takes its channels through one stream.
func (w *Worker) cleanInTurn(ctx context.Context, writer *audioWriter, whole *engine.Summary) (corpus.Record, error) {
	p := &planes{channels: w.working.Channels}
	defer p.store.Clear()
	r, err := w.each(func(block []float32, last bool) error { return errors.Join(ctx.Err(), p.write(block, last)) })
	for c := 0; c < p.channels && err == nil; c++ {
		err = w.cleanPlane(ctx, p, c, whole)
	}
	if err != nil {
		return r, err
	}
	return r, p.each(writer.Write)
}

func (w *Worker) cleanPlane(ctx context.Context, p *planes, c int, whole *engine.Summary) error {
	streams, err := w.open(1, w.Engines.Cleaner)
	if err != nil {
		return err
	}
	summary := streams[0].Reset()
	var cleaned []float32
	for block, done := 0, 0; block < p.blocks; block++ {
		last := block == p.blocks-1
		w.mono, err = p.piece(w.mono[:0], block, c)
		if err != nil {
			return err
		}
		cleaned, err = streams[0].Append(ctx, cleaned, w.mono, last)
		if err != nil {
			return err
		}
		done, cleaned, err = p.replace(done, c, cleaned, last)
		if err != nil {
			return err
		}
	}
	whole.Merge(summary)
	return nil
}

// cleanBlock returns the interleaved frames that a block completes. All channels give as many samples.
func (w *Worker) cleanBlock(ctx context.Context, streams []engine.Stream, block []float32, last bool) (frames []float32, err error) {
	for c, stream := range streams {
		w.cleaned, err = stream.Append(ctx, w.cleaned[:0], w.channel(block, c), last)
		if err != nil || len(streams) == 1 {
			return w.cleaned, err
		}
		w.interleaved = vec.Resize(w.interleaved, len(streams)*len(w.cleaned))
		for i, v := range w.cleaned {
			w.interleaved[i*len(streams)+c] = v
		}
	}
	return w.interleaved, nil
}

// record enters what the engine found and did.
func record(r *corpus.Record, summary *engine.Summary) {
	if dB, known := summary.SNR(); known {
		r.SNR = tenths(dB)
	}
	r.RemovedDB = tenths(summary.RemovedDB())
	r.Touched = new(summary.Touched())
	r.Dereverberated = summary.Dereverberated()
	r.Filled = summary.Filled
	r.Band = summary.Band.Rounded()
	r.Warnings = append(r.Warnings, summary.Warnings()...)
}

// tenths rounds a number for JSON, which has no infinity.
func tenths(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return new(math.Round(10*x)/10 + 0)
}
