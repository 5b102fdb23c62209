package session

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"io/fs"

	"github.com/vts-speech/enhance/internal/ground/store"
)

// A message, in either direction, is this prefix, then JSON, then float32 values, all little-endian.
// python/vts_enhance/_child.py is the other end. The two ship together, so the protocol has no version.
type prefix struct {
	TextBytes, Values uint64
}

const maxTextBytes, maxValues = 1 << 20, 1 << 32

// request writes its values to a session, and gets all the output that is ready.
type request struct {
	// Handle is the session's number, which the client chooses. With Options, the session is opened first.
	Handle  int64           `json:"handle"`
	Options json.RawMessage `json:"options"`
	Rate    int             `json:"rate"`
	Flush   bool            `json:"flush"`
	// Close lists sessions to free afterwards.
	Close []int64 `json:"close"`
}

type response struct {
	Dim      int    `json:"dim"`
	Error    string `json:"error,omitempty"`
	NotFound bool   `json:"not_found,omitempty"` // the error is that a file is missing
}

// Serve answers requests until in ends.
func Serve(in io.Reader, out io.Writer) error {
	sessions := map[int64]*Session{}
	reader := bufio.NewReader(in)
	for {
		r, samples, err := readRequest(reader)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		values, dim, err := r.do(sessions, samples)
		answer := response{Dim: dim, NotFound: errors.Is(err, fs.ErrNotExist)}
		if err != nil {
			answer.Error = err.Error()
		}
		for _, handle := range r.Close {
			delete(sessions, handle)
		}
		if err := writeResponse(out, answer, values); err != nil {
			return err
		}
	}
}

func (r request) do(sessions map[int64]*Session, samples []float32) (values []float32, dim int, err error) {
	s := sessions[r.Handle]
	if r.Options != nil {
		s, err = Open(string(r.Options), r.Rate)
		if err != nil {
			return nil, 0, err
		}
		sessions[r.Handle] = s
	}
	if s == nil {
		return nil, 0, errors.New("the stream is not open")
	}
	err = s.Write(samples)
	if err == nil && r.Flush {
		err = s.Flush()
	}
	if err != nil {
		return nil, 0, err
	}
	values = make([]float32, s.Available())
	return values[:s.Read(values)], s.Dim(), nil
}

func readRequest(in io.Reader) (r request, samples []float32, err error) {
	var p prefix
	if err := binary.Read(in, binary.LittleEndian, &p); err != nil {
		return r, nil, err
	}
	if p.TextBytes > maxTextBytes || p.Values > maxValues {
		return r, nil, errors.New("this is not a request of the Python package")
	}
	text := make([]byte, p.TextBytes)
	if _, err := io.ReadFull(in, text); err != nil {
		return r, nil, err
	}
	if err := json.Unmarshal(text, &r); err != nil {
		return r, nil, err
	}
	samples = make([]float32, p.Values)
	return r, samples, binary.Read(in, binary.LittleEndian, samples)
}

func writeResponse(out io.Writer, answer response, values []float32) error {
	text, err := json.Marshal(answer)
	if err != nil {
		return err
	}
	message := binary.LittleEndian.AppendUint64(nil, uint64(len(text)))
	message = binary.LittleEndian.AppendUint64(message, uint64(len(values)))
	_, err = out.Write(store.AppendFloats(append(message, text...), values))
	return err
}
