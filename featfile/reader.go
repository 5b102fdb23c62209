package featfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/npy"
	"github.com/vts-speech/enhance/internal/ground/textio"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

var archiveStart = regexp.MustCompile(`^[^\s\x00-\x1f]+ (\x00B| *\[\s)`)

var errNoStream = errors.New("the source or sink is nil")

// Sniff recognises a binary feature file, or a Kaldi archive, by its first 512 bytes and its size.
func Sniff(head []byte, size int64) (Format, bool) {
	switch {
	case bytes.HasPrefix(head, []byte(npy.Magic)):
		return NumPy, true
	case len(head) >= htkHeaderSize && htkSize(head) == size:
		return HTK, true
	case len(head) >= 4 && (4+4*int64(le.Uint32(head)) == size || 4+4*int64(be.Uint32(head)) == size):
		return Sphinx, true
	}
	return Kaldi, archiveStart.Match(head)
}

// Read reads one matrix. For Kaldi, the source stands at the offset that an scp file or [Index]
// gives. Sphinx files do not say their dim, which other formats ignore. Memory follows what the
// source holds, never what a header claims.
func Read(source io.Reader, f Format, dim int) (*Matrix, error) {
	if source == nil {
		return nil, errNoStream
	}
	if !f.valid() {
		return nil, fault.Errorf(errors.ErrUnsupported, "there is no format %d", f)
	}
	in := bufio.NewReader(source)
	var m *Matrix
	var err error
	switch f {
	case NumPy:
		m, err = readNumPy(in)
	case Kaldi:
		m, err = readKaldi(in)
	case HTK:
		m, err = readHTK(in)
	case Sphinx:
		m, err = readSphinx(in, dim)
	default:
		m, err = readText(in)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, fault.Errorf(fault.ErrDamaged, "the %v features are cut short", f)
	} else if err != nil {
		return nil, err
	}
	if !vec.Finite(m.Data) {
		return nil, fault.Errorf(fault.ErrDamaged, "the features hold a NaN or an infinity")
	}
	return m, nil
}

func readBytes(in io.Reader, n int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(in, n))
	if err == nil && int64(len(data)) < n {
		err = io.ErrUnexpectedEOF
	}
	return data, err
}

func newMatrix(frames, dim int64) (*Matrix, error) {
	if frames < 0 || frames > math.MaxInt32 || dim < min(frames, 1) || dim > MaxDim {
		return nil, fmt.Errorf("a matrix of %d by %d is outside the limits", frames, dim)
	}
	return &Matrix{Header: Header{Frames: int(frames), Dim: int(dim)}}, nil
}

// fill reads the matrix's values as floats of 4 or 8 bytes.
func (m *Matrix) fill(in io.Reader, width int, order binary.ByteOrder) error {
	data, err := readBytes(in, int64(m.Frames)*int64(m.Dim)*int64(width))
	m.Data = floats(data, width, order)
	return err
}

func floats(data []byte, width int, order binary.ByteOrder) []float32 {
	values := make([]float32, len(data)/width)
	for i := range values {
		if width == 4 {
			values[i] = math.Float32frombits(order.Uint32(data[4*i:]))
		} else {
			values[i] = float32(math.Float64frombits(order.Uint64(data[8*i:])))
		}
	}
	return values
}

var (
	npyType  = regexp.MustCompile(`'descr': *'([<>])f([48])'`)
	npyShape = regexp.MustCompile(`'shape': *\((\d+)L?, *(\d+)L?,? *\)`)
)

func readNumPy(in *bufio.Reader) (*Matrix, error) {
	start, err := readBytes(in, 10)
	if err != nil {
		return nil, err
	} else if string(start[:6]) != npy.Magic {
		return nil, errors.New("not a NumPy file")
	}
	if start[6] > 1 {
		if high, _ := readBytes(in, 2); string(high) != "\x00\x00" {
			return nil, errors.New("the NumPy header is longer than 64 KiB")
		}
	}
	header, err := readBytes(in, int64(le.Uint16(start[8:])))
	if err != nil {
		return nil, err
	}
	kind := npyType.FindSubmatch(header)
	shape := npyShape.FindSubmatch(header)
	if kind == nil || shape == nil {
		return nil, errors.New("the NumPy array is not a matrix of float32 or float64")
	}
	frames, _ := strconv.ParseInt(string(shape[1]), 10, 64) // an overflow gives a size past the limits
	dim, _ := strconv.ParseInt(string(shape[2]), 10, 64)
	m, err := newMatrix(frames, dim)
	if err != nil {
		return nil, err
	}
	var order binary.ByteOrder = le
	if kind[1][0] == '>' {
		order = be
	}
	if err := m.fill(in, int(kind[2][0]-'0'), order); err != nil {
		return nil, err
	}
	if bytes.Contains(header, []byte("True")) { // fortran_order
		columns := m.Data
		m.Data = make([]float32, len(columns))
		vec.Transpose(m.Data, m.Dim, columns, m.Frames, m.Dim, m.Frames)
	}
	return m, nil
}

func readSphinx(in *bufio.Reader, dim int) (*Matrix, error) {
	data, err := io.ReadAll(in)
	if err != nil {
		return nil, err
	}
	count := len(data)/4 - 1
	for _, order := range []binary.ByteOrder{le, be} {
		if count >= 0 && int64(order.Uint32(data)) == int64(count) {
			if dim < 1 || count%dim != 0 {
				return nil, fmt.Errorf("the %d values of the Sphinx file are not frames of %d", count, dim)
			}
			return &Matrix{Header{Frames: count / dim, Dim: dim}, floats(data[4:], 4, order)}, nil
		}
	}
	return nil, io.ErrUnexpectedEOF
}

func readText(in *bufio.Reader) (*Matrix, error) {
	m := &Matrix{}
	return m, textio.Lines("line", in, func(_ int, line string) error {
		if strings.HasPrefix(line, "#") {
			return nil
		}
		return m.addRow(line)
	})
}

func (m *Matrix) addRow(line string) error {
	words := strings.Fields(line)
	switch {
	case len(words) == 0:
		return nil
	case len(words) > MaxDim || m.Frames > 0 && len(words) != m.Dim:
		return fmt.Errorf("a row of %d values after rows of %d", len(words), m.Dim)
	}
	for _, word := range words {
		v, err := textio.Number(word)
		if err != nil {
			return err
		}
		m.Data = append(m.Data, float32(v))
	}
	m.Frames, m.Dim = m.Frames+1, len(words)
	return nil
}
