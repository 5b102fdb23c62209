package audiofile

import (
	"bufio"
	"errors"
	"io"
	"math"
	"os"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// maxRIFF is the most bytes of samples that a plain WAV header can describe.
const maxRIFF = math.MaxUint32 - 128

// Writer writes WAV or FLAC. Samples beyond the range of an integer encoding saturate.
type Writer struct {
	format  Format
	sink    io.Writer
	out     *bufio.Writer
	start   int64 // of the header in sink, or -1 if that cannot seek
	flac    *flacWriter
	rf64    bool
	data    []byte
	scratch []float32
	samples int64
	closed  bool
}

// NewWriter writes FLAC if f.Container is "FLAC", bare samples if it is "raw", and otherwise WAV, at
// the nearest depth that the container holds. The container's case does not matter. WAV becomes RF64 if f.Frames would pass 4 GiB.
// If sink cannot seek, the header leaves the length open.
func NewWriter(sink io.Writer, f Format) (*Writer, error) {
	if err := f.validate(); err != nil {
		return nil, err
	}
	if sink == nil {
		return nil, errNoStream
	}
	for _, name := range []string{"FLAC", "raw"} {
		if strings.EqualFold(f.Container, name) {
			f.Container = name
		}
	}
	w := &Writer{sink: sink, out: bufio.NewWriterSize(sink, bufferSize), start: -1}
	if seeker, ok := sink.(io.Seeker); ok && f.Container != "raw" {
		if at, err := seeker.Seek(0, io.SeekCurrent); err == nil {
			w.start = at
		}
	}
	var err error
	if f.Container == "FLAC" {
		if f.Encoding == MuLaw || f.Encoding == ALaw {
			f.Bits = 16
		}
		f.Bits = min(max((f.Bits+3)/4*4, 8), 24)
		w.flac, err = newFLACWriter(w.out, f)
	} else {
		f.Bits = (f.Bits + 7) / 8 * 8
	}
	if f.Container != "FLAC" && f.Container != "raw" {
		w.rf64 = w.start >= 0 && f.Frames > maxRIFF/int64(f.Channels*f.Bits/8)
		_, err = w.out.Write(wavHeader(f, unknownSize, w.rf64))
	}
	w.format = f
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Write adds whole frames of interleaved samples.
func (w *Writer) Write(samples []float32) error {
	if w.closed {
		return os.ErrClosed
	}
	if len(samples)%w.format.Channels != 0 || !vec.Finite(samples) {
		return errors.New("samples must be finite and come in whole frames")
	}
	w.samples += int64(len(samples))
	if w.flac != nil {
		return w.flac.write(samples)
	}
	w.data = encode(w.data, samples, w.format, &w.scratch)
	_, err := w.out.Write(w.data)
	return err
}

// Flush passes on what is buffered, for a live pipe.
func (w *Writer) Flush() error { return w.out.Flush() }

// Close completes the recording. It does not close the sink.
func (w *Writer) Close() error {
	if w.closed {
		return nil
	}
	w.closed = true
	size := w.samples * int64(w.format.Bits/8)
	offset := int64(0)
	header := wavHeader(w.format, size, w.rf64)
	switch {
	case w.flac != nil:
		if err := w.flac.flush(); err != nil {
			return err
		}
		header = flacFormat(w.format, w.samples/int64(w.format.Channels))
		offset = flacFormatWord
	case size > maxRIFF && !w.rf64:
		w.start = -1 // the length stays open, and readers go on to the end of the file
	case size%2 == 1 && w.start >= 0:
		_ = w.out.WriteByte(0) // Flush reports a failure
	}
	if err := w.out.Flush(); err != nil || w.start < 0 {
		return err
	}
	seeker := w.sink.(io.Seeker)
	if _, err := seeker.Seek(w.start+offset, io.SeekStart); err != nil {
		return err
	}
	if _, err := w.sink.Write(header); err != nil {
		return err
	}
	_, err := seeker.Seek(0, io.SeekEnd)
	return err
}
