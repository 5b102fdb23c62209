package featfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

const maxKey = 4000

// Entry is a matrix's place in a Kaldi archive.
type Entry struct {
	Key    string
	Offset int64
}

type counter struct {
	io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n += int64(n)
	return n, err
}

// Index lists the entries of a Kaldi archive.
func Index(source io.Reader) ([]Entry, error) {
	if source == nil {
		return nil, errNoStream
	}
	counted := &counter{Reader: source}
	in := bufio.NewReader(counted)
	var entries []Entry
	for {
		word, err := in.ReadSlice(' ')
		key := strings.TrimSpace(string(word))
		if errors.Is(err, io.EOF) && key == "" {
			return entries, nil
		} else if err != nil || len(key) > maxKey {
			return nil, fmt.Errorf("after %d entries, the archive has no key", len(entries))
		} else if key == "" {
			continue
		}
		entries = append(entries, Entry{key, counted.n - int64(in.Buffered())})
		if _, err := Read(in, Kaldi, 0); err != nil {
			return nil, fmt.Errorf("entry %q: %w", key, err)
		}
	}
}

// readKaldi reads a matrix or, as one row, a vector.
func readKaldi(in *bufio.Reader) (*Matrix, error) {
	if mark, _ := in.Peek(2); string(mark) != "\x00B" {
		return readKaldiText(in)
	}
	_, _ = in.Discard(2)
	if size, _ := in.Peek(1); string(size) == "\x04" {
		return nil, errors.New("this is a vector of integers, such as an alignment, not features")
	}
	word, err := in.ReadSlice(' ')
	if err != nil {
		return nil, io.ErrUnexpectedEOF
	}
	token := strings.TrimSpace(string(word))
	sizes := []int64{1}
	switch token {
	case "CM", "CM2", "CM3":
		return readCompressed(in, token)
	case "FM", "DM":
		sizes = nil
	case "FV", "DV":
	default:
		return nil, fmt.Errorf("Kaldi objects of type %.20q are not supported", token)
	}
	for len(sizes) < 2 {
		data, err := readBytes(in, 5)
		if err != nil {
			return nil, err
		}
		sizes = append(sizes, int64(int32(le.Uint32(data[1:]))))
	}
	m, err := newMatrix(sizes[0], sizes[1])
	if err != nil {
		return nil, err
	} else if token[0] == 'D' {
		return m, m.fill(in, 8, le)
	}
	return m, m.fill(in, 4, le)
}

func readKaldiText(in *bufio.Reader) (*Matrix, error) {
	m, opened := &Matrix{}, false
	for line := []byte(nil); len(line) < textio.MaxLine; {
		switch c, err := in.ReadByte(); {
		case err != nil:
			return nil, err
		case !opened && c > ' ':
			opened = c == '['
			if !opened {
				return nil, errors.New("no Kaldi matrix starts here")
			}
		case c == '\n' || c == ']':
			if err := m.addRow(string(line)); err != nil || c == ']' {
				return m, err
			}
			line = line[:0]
		default:
			line = append(line, c)
		}
	}
	return nil, errors.New("a row of the Kaldi matrix does not end")
}

// readCompressed reads Kaldi's three lossy forms. CM2 and CM3 are 16 and 8 bits on one scale; CM is
// 8 bits column by column, linear between each column's four quantiles.
func readCompressed(in *bufio.Reader, token string) (*Matrix, error) {
	header, err := readBytes(in, 16)
	if err != nil {
		return nil, err
	}
	m, err := newMatrix(int64(int32(le.Uint32(header[8:]))), int64(int32(le.Uint32(header[12:]))))
	if err != nil {
		return nil, err
	}
	scale := floats(header[:8], 4, le)
	count := int64(m.Frames) * int64(m.Dim)
	data, err := readBytes(in, map[string]int64{"CM": count + 8*int64(m.Dim), "CM2": 2 * count, "CM3": count}[token])
	if err != nil {
		return nil, err
	}
	wide := func(i int) float32 { return scale[0] + scale[1]*float32(le.Uint16(data[2*i:]))/65535 }
	m.Data = make([]float32, count)
	for i := range m.Data {
		switch token {
		case "CM2":
			m.Data[i] = wide(i)
		case "CM3":
			m.Data[i] = scale[0] + scale[1]*float32(data[i])/255
		default:
			column, knots := i%m.Dim, [...]float32{0, 64, 192, 255}
			code := float32(data[8*m.Dim+column*m.Frames+i/m.Dim])
			k := 0
			for code > knots[k+1] {
				k++
			}
			low := wide(4*column + k)
			high := wide(4*column + k + 1)
			m.Data[i] = low + (high-low)*(code-knots[k])/(knots[k+1]-knots[k])
		}
	}
	return m, nil
}
