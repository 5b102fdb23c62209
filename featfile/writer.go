package featfile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/vts-speech/enhance/internal/ground/npy"
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian
)

// Writer writes one matrix, in pieces. Kaldi matrices written one after another make an archive.
type Writer struct {
	out    *bufio.Writer
	format Format
	dim    int
	left   int
}

// NewWriter writes the header. In a Kaldi archive the matrix's offset is len(h.Key)+1 past the entry's start.
func NewWriter(sink io.Writer, f Format, h Header) (*Writer, error) {
	if !f.valid() || h.Dim < 1 || h.Dim > MaxDim || h.Frames < 0 || h.Frames > math.MaxInt32 {
		return nil, fmt.Errorf("cannot write %d frames of %d features as %v", h.Frames, h.Dim, f)
	}
	if sink == nil {
		return nil, errNoStream
	}
	var header []byte
	switch f {
	case NumPy:
		header = npy.Header(h.Frames, h.Dim, false)
	case Kaldi:
		if h.Key == "" || strings.ContainsFunc(h.Key, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }) {
			return nil, fmt.Errorf("%q cannot be a Kaldi key", h.Key)
		}
		header = le.AppendUint32([]byte(h.Key+" \x00BFM \x04"), uint32(h.Frames))
		header = le.AppendUint32(append(header, 4), uint32(h.Dim*min(h.Frames, 1))) // Kaldi's empty matrix is 0 by 0
	case HTK:
		kind, err := parseKind(h.Kind)
		if err != nil || 4*h.Dim > math.MaxInt16 {
			return nil, fmt.Errorf("HTK cannot hold %d features of kind %q", h.Dim, h.Kind)
		}
		header = be.AppendUint32(be.AppendUint32(nil, uint32(h.Frames)), uint32(math.Round(h.Period*1e7)))
		header = be.AppendUint16(be.AppendUint16(header, uint16(4*h.Dim)), kind)
	case Sphinx:
		if h.Frames > math.MaxInt32/h.Dim {
			return nil, errors.New("too many values for a Sphinx file")
		}
		header = le.AppendUint32(nil, uint32(h.Frames*h.Dim))
	}
	w := &Writer{bufio.NewWriterSize(sink, 1<<15), f, h.Dim, h.Frames * h.Dim}
	_, err := w.out.Write(header)
	return w, err
}

// Write adds whole frames.
func (w *Writer) Write(frames []float32) error {
	if len(frames) > w.left || len(frames)%w.dim != 0 {
		return errors.New("the frames do not match the header")
	}
	w.left -= len(frames)
	for frame := range slices.Chunk(frames, w.dim) {
		data := w.out.AvailableBuffer()
		for _, v := range frame {
			switch w.format {
			case Text:
				data = append(strconv.AppendFloat(data, float64(v), 'g', -1, 32), ' ')
			case HTK:
				data = be.AppendUint32(data, math.Float32bits(v))
			default:
				data = le.AppendUint32(data, math.Float32bits(v))
			}
		}
		if w.format == Text {
			data[len(data)-1] = '\n'
		}
		if _, err := w.out.Write(data); err != nil {
			return err
		}
	}
	return nil
}

// Close completes the matrix. It does not close the sink.
func (w *Writer) Close() error {
	if w.left != 0 {
		return errors.New("fewer frames than the header says")
	}
	return w.out.Flush()
}
