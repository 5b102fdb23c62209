package process

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/internal/corpus"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/vec"
)

// Clean writes an item's audio, with less noise, in a container. Each channel is cleaned on its own.
func (w *Worker) Clean(ctx context.Context, it corpus.Item, out io.Writer, container string) (r corpus.Record, err error) {
	if err := w.Open(ctx, it); err != nil {
		return r, err
	}
	streams, err := w.open(w.Format.Channels, w.Engines.Cleaner)
	if err != nil {
		return r, err
	}
	writer, warnings, err := w.newWriter(out, container)
	if err != nil {
		return r, err
	}
	summaries := make([]*engine.Summary, len(streams))
	for c, stream := range streams {
		summaries[c] = stream.Reset()
	}
	r, err = w.each(func(block []float32, last bool) (err error) {
		var frames []float32
		for c, stream := range streams { // all give as many samples
			if w.cleaned, err = stream.Append(ctx, w.cleaned[:0], w.channel(block, c), last); err != nil {
				return err
			}
			if frames = w.cleaned; len(streams) > 1 {
				w.interleaved = vec.Resize(w.interleaved, len(streams)*len(w.cleaned))
				for i, v := range w.cleaned {
					w.interleaved[i*len(streams)+c] = v
				}
				frames = w.interleaved
			}
		}
		if err := writer.Write(frames); err != nil || !w.Live {
			return err
		}
		return writer.Flush()
	})
	if err != nil {
		return r, err
	}
	for _, summary := range summaries[1:] {
		summaries[0].Merge(summary)
	}
	r.SNR, r.Warnings = snr(summaries[0]), append(r.Warnings, warnings...)
	return r, writer.Close()
}

// newWriter keeps the open item's format as far as the container allows, and warns of the rest.
func (w *Worker) newWriter(out io.Writer, container string) (writer *audiofile.Writer, warnings []string, err error) {
	f := w.Format
	if f.Container = container; w.Format.Container == "32-bit FLAC" {
		f.Bits = 32
	}
	if container == "FLAC" && f.Bits > 24 {
		warnings = append(warnings, fmt.Sprintf("%d-bit samples are written as 24-bit FLAC", f.Bits))
	}
	writer, err = audiofile.NewWriter(out, f)
	return writer, warnings, err
}

func snr(summary *engine.Summary) *float64 {
	dB, known := summary.SNR()
	if dB = math.Round(10*dB) / 10; !known || dB-dB != 0 {
		return nil
	}
	return &dB
}
