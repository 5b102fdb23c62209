package process

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Conversion is how cleaned audio differs from its input. The zero value keeps everything.
type Conversion struct {
	Rate int // Hz
	Mono bool
	// Bits, unless it is 0, and Encoding are those of a stored sample.
	Bits     int
	Encoding audiofile.Encoding
}

// working returns the format in which audio is cleaned by engines, which may be nil.
func (c Conversion) working(f audiofile.Format, engines *setup.Engines) audiofile.Format {
	if c.Mono {
		f.Channels = 1
	}
	written := cmp.Or(c.Rate, f.Rate)
	if engines == nil {
		return atRate(f, min(f.Rate, written))
	}
	return atRate(f, engines.WorkingRate(f.Rate, written))
}

func (c Conversion) written(working audiofile.Format) audiofile.Format {
	f := atRate(working, cmp.Or(c.Rate, working.Rate))
	if c.Bits != 0 {
		f.Bits, f.Encoding = c.Bits, c.Encoding
	}
	return f
}

func atRate(f audiofile.Format, rate int) audiofile.Format {
	if rate != f.Rate {
		f.Frames = int64(math.Ceil(float64(f.Frames) * float64(rate) / float64(f.Rate)))
		f.Rate = rate
	}
	return f
}

// converter takes interleaved samples to another rate, and to as many channels or to their mean.
type converter struct {
	from, to              audiofile.Format
	resamplers            []*resample.Resampler
	plane, resampled, out []float32
}

// prepare starts a recording, and keeps the filters if they still serve.
func (c *converter) prepare(from, to audiofile.Format) {
	if from.Rate != c.from.Rate || to.Rate != c.to.Rate {
		c.resamplers = []*resample.Resampler{resample.New(from.Rate, to.Rate)}
	}
	c.from, c.to = from, to
	for len(c.resamplers) < to.Channels {
		c.resamplers = append(c.resamplers, c.resamplers[0].Twin())
	}
	for _, r := range c.resamplers {
		r.Reset()
	}
}

// convert returns the frames that a block completes, valid until the next call.
func (c *converter) convert(block []float32, last bool) []float32 {
	if c.from.Rate == c.to.Rate && c.from.Channels == c.to.Channels {
		return block
	}
	for channel, r := range c.resamplers[:c.to.Channels] {
		c.resampled = r.Append(c.resampled[:0], c.source(block, channel), last)
		c.out = vec.Resize(c.out, len(c.resampled)*c.to.Channels)
		for i, v := range c.resampled {
			c.out[i*c.to.Channels+channel] = v
		}
	}
	return c.out
}

// source returns what becomes one channel of the output.
func (c *converter) source(block []float32, channel int) []float32 {
	c.plane = c.plane[:0]
	for frame := range slices.Chunk(block, c.from.Channels) {
		v := frame[channel]
		if c.to.Channels < len(frame) {
			for _, other := range frame[1:] {
				v += other
			}
			v /= float32(len(frame))
		}
		c.plane = append(c.plane, v)
	}
	return c.plane
}

// audioWriter takes samples in the working format.
type audioWriter struct {
	*audiofile.Writer
	converter *converter
}

func (w *audioWriter) Write(samples []float32) error {
	return w.Writer.Write(w.converter.convert(samples, false))
}

func (w *audioWriter) Close() error {
	if err := w.Writer.Write(w.converter.convert(nil, true)); err != nil {
		return err
	}
	return w.Writer.Close()
}

// newWriter keeps the open item's format as far as the conversion and the container allow, and warns of the rest.
func (w *Worker) newWriter(out io.Writer, container string) (*audioWriter, []string, error) {
	var warnings []string
	f := w.Conversion.written(w.working)
	f.Container = container
	if container == "FLAC" && f.Bits > 24 {
		warnings = append(warnings, fmt.Sprintf("%d-bit samples are written as 24-bit FLAC", f.Bits))
	}
	if w.ForKaldi && (container != "WAV" || f.Encoding != audiofile.PCM || f.Bits != 16) {
		warnings = append(warnings, "Kaldi reads only 16-bit PCM WAV, which this output is not; clean gives that with --format wav --encoding s16")
	}
	w.outgoing.prepare(w.working, f)
	writer, err := audiofile.NewWriter(out, f)
	return &audioWriter{writer, &w.outgoing}, warnings, err
}
