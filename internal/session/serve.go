package session

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// A message, in either direction, is this prefix, then JSON, then float32 values, all little-endian.
// A response ends in one more byte, which is sent once the memory of a long request has been given back.
// python/vts_enhance/_child.py is the other end. The two ship together, so the protocol has no version.
type prefix struct {
	TextBytes, Values uint64
}

const maxTextBytes, maxValues = 1 << 20, 1 << 32

// manyValues in a request are worth the milliseconds of giving their memory back: a minute at 16 kHz.
const manyValues = 1 << 20

// request writes its values to a session, and gets all the output that is ready.
type request struct {
	// Handle is the session's number, which the client chooses. With Options, the session is opened first.
	Handle  int64           `json:"handle"`
	Options json.RawMessage `json:"options"`
	Rate    int             `json:"rate"`
	Flush   bool            `json:"flush"`
	// Read, if it is set, asks for the interleaved samples of this file, and for nothing else.
	Read string `json:"read"`
	// Close lists sessions to free afterwards.
	Close []int64 `json:"close"`
}

type response struct {
	Dim      int          `json:"dim"`
	Error    string       `json:"error,omitempty"`
	NotFound bool         `json:"not_found,omitempty"` // the error is that a file is missing
	Option   *optionError `json:"option,omitempty"`
	Rate     int          `json:"rate,omitempty"` // of a file that was read
}

// Serve answers requests until in ends.
func Serve(in io.Reader, out io.Writer) error {
	sessions := map[int64]*Session{}
	reader, writer := bufio.NewReader(in), bufio.NewWriter(out)
	for {
		size, err := serveOne(sessions, reader, writer)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if size > manyValues { // a process that waits for requests never collects by itself
			runtime.GC() // pools let go at the second collection
			debug.FreeOSMemory()
		}
		if err := errors.Join(writer.WriteByte(0), writer.Flush()); err != nil {
			return err
		}
	}
}

// serveOne answers a request but for the last byte, and returns the number of values that came and went.
func serveOne(sessions map[int64]*Session, in io.Reader, out *bufio.Writer) (size int, err error) {
	r, samples, err := readRequest(in)
	if err != nil {
		return 0, err
	}
	size = len(samples)
	var answer response
	var values []float32
	if r.Read != "" {
		var format audiofile.Format
		values, format, err = audiofile.ReadFile(r.Read)
		answer.Dim, answer.Rate = format.Channels, format.Rate
	} else {
		values, answer.Dim, err = r.do(sessions, samples)
	}
	if err != nil {
		answer.Error = err.Error()
		answer.NotFound = errors.Is(err, fs.ErrNotExist)
		errors.As(err, &answer.Option)
	}
	for _, handle := range r.Close {
		delete(sessions, handle)
	}
	return size + len(values), writeResponse(out, answer, values)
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
	for piece := range slices.Chunk(samples, pieceValues) {
		if err := binary.Read(in, binary.LittleEndian, piece); err != nil {
			return r, nil, err
		}
	}
	return r, samples, nil
}

// writeResponse leaves a failure to write for the Writer's Flush to report.
func writeResponse(out *bufio.Writer, answer response, values []float32) error {
	text, err := json.Marshal(answer)
	if err != nil {
		return err
	}
	data := binary.LittleEndian.AppendUint64(nil, uint64(len(text)))
	data = binary.LittleEndian.AppendUint64(data, uint64(len(values)))
	_, _ = out.Write(append(data, text...))
	for piece := range slices.Chunk(values, pieceValues) {
		data = store.AppendFloats(data[:0], piece)
		_, _ = out.Write(data)
	}
	return nil
}
