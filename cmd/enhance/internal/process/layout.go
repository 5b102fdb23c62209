package process

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/render"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/npy"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// featureWriter takes whole frames.
type featureWriter interface {
	Write(frames []float32) error
	Close() error
}

// newFeatureWriter writes the frames of a header in the layout that their toolkit expects, and returns how many they become.
func newFeatureWriter(out io.Writer, format featfile.Format, h featfile.Header, layout corpus.Layout, c frontend.Config) (featureWriter, int, error) {
	switch {
	case format != featfile.NumPy:
	case layout.Transposed:
		_, err := out.Write(npy.Header(h.Dim, h.Frames, true))
		return &transposedWriter{out: out}, h.Frames, err
	case layout.Channels > 1:
		return nil, 0, fmt.Errorf("channel: features are of one, and the cut has %d: take lhotse's to_mono of it first", layout.Channels)
	case layout.Seconds > 0:
		return newFittedWriter(out, h, layout.Frames(c), c)
	}
	writer, err := featfile.NewWriter(out, format, h)
	return writer, h.Frames, err
}

// transposedWriter writes the columns of a NumPy matrix, each of which is a frame.
type transposedWriter struct {
	out  io.Writer
	data []byte
}

func (w *transposedWriter) Write(frames []float32) error {
	w.data = store.AppendFloats(w.data[:0], frames)
	_, err := w.out.Write(w.data)
	return err
}

func (w *transposedWriter) Close() error { return nil }

// fittedWriter writes a number of frames that is a little off those that it is given. It repeats the
// first and the last, or drops the last ones.
type fittedWriter struct {
	*featfile.Writer
	dim        int
	lead, left int // how often the first frame is still to be repeated, and all frames still to write
	last       []float32
}

func newFittedWriter(out io.Writer, h featfile.Header, want int, c frontend.Config) (featureWriter, int, error) {
	missing := want - h.Frames
	short := float64(missing*c.FrameShift-c.FrameLength) / float64(c.SampleRate)
	switch {
	case h.Frames == 0 || want == 0:
		return nil, 0, errors.New("duration: the cut is shorter than one frame, and lhotse takes no empty features")
	case short > render.Tolerance:
		return nil, 0, fmt.Errorf("duration: the audio ends %.1f s before its cut", short)
	}
	w := &fittedWriter{dim: h.Dim, left: want}
	if !c.Centered && c.Dialect != frontend.Whisper {
		// lhotse's first frame is centred half a shift in, and this one half its length: (length − shift)/2 later, rounded.
		w.lead = min(c.FrameLength/(2*c.FrameShift), max(missing, 0))
	}
	h.Frames = want
	var err error
	w.Writer, err = featfile.NewWriter(out, featfile.NumPy, h)
	return w, want, err
}

func (w *fittedWriter) Write(frames []float32) error {
	if len(frames) == 0 {
		return nil
	}
	w.last = append(w.last[:0], frames[len(frames)-w.dim:]...)
	if w.lead > 0 {
		frames = append(slices.Repeat(frames[:w.dim], w.lead), frames...)
		w.lead = 0
	}
	count := min(len(frames)/w.dim, w.left)
	w.left -= count
	return w.Writer.Write(frames[:count*w.dim])
}

func (w *fittedWriter) Close() error {
	if err := w.Writer.Write(slices.Repeat(w.last, w.left)); err != nil {
		return err
	}
	return w.Writer.Close()
}
