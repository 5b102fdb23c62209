package shard

import (
	"archive/tar"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/tidwall/gjson"
)

const (
	// bufferSize keeps a tar's blocks of 512 bytes from each costing a system call.
	bufferSize = 1 << 16
	// maxFellows is the most members of one key that are taken for a sample. More are files whose names
	// merely have dots in them, such as dates, and must not all be held at once.
	maxFellows = 32
	// trustedSize is how much memory a header's claim gets before the bytes have come, unless the file is larger.
	trustedSize = 32 << 20
	// maxPadding is how much is read after the end mark. tar fills its last record, of 10 KiB unless asked for more.
	maxPadding = 4 << 20
	blockSize  = 512
)

type tarHeader = tar.Header

// Key returns what a member shares with its fellows, as WebDataset has it: its name up to the first dot after the folders.
func Key(name string) string {
	folder, base := path.Split(name)
	key, _, _ := strings.Cut(base, ".")
	return folder + key
}

func stem(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

type tarReader struct {
	*os.File
	size       int64
	plain      counter
	archive    *tar.Reader
	ahead      *tar.Header // of the member that is next to be read; nil at the end
	namesAudio func(string) bool
	warning    string
}

// counter counts the bytes that are read.
type counter struct {
	io.Reader
	count int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.count += int64(n)
	return n, err
}

func openTar(file *os.File, size int64, namesAudio func(string) bool) (*tarReader, error) {
	buffered := bufio.NewReaderSize(file, bufferSize)
	r := &tarReader{File: file, size: size, plain: counter{Reader: buffered}, namesAudio: namesAudio}
	head, _ := buffered.Peek(2) // a failure to read shows again below
	if string(head) == "\x1f\x8b" {
		plain, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("broken gzip: %w", err)
		}
		r.plain.Reader = plain
	}
	if size == 0 {
		return nil, errors.New("empty file: there is no tar in it")
	}
	r.archive = tar.NewReader(&r.plain)
	return r, r.advance("its start")
}

// advance reads the next header. after names the place, for an error.
func (r *tarReader) advance(after string) (err error) {
	before := r.plain.count
	r.ahead, err = r.archive.Next()
	if errors.Is(err, io.EOF) {
		err = r.checkEnd(after, r.plain.count-before >= blockSize)
	}
	switch {
	case err == nil, errors.Is(err, io.EOF), errors.Is(err, tar.ErrInsecurePath): // no name is ever used as it is
		return nil
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the tar is cut short after %s", after)
	}
	return fmt.Errorf("this is no tar, or is damaged after %s: %w", after, err)
}

// checkEnd reads on to gzip's checksum. Toolkits read a tar that lacks its mark, or goes on after it, so those only get a warning.
func (r *tarReader) checkEnd(last string, marked bool) error {
	rest, err := io.ReadAll(io.LimitReader(&r.plain, maxPadding))
	switch {
	case !marked:
		r.warning = fmt.Sprintf("the tar has no end mark, and may be cut short after %s", last)
	case len(bytes.Trim(rest, "\x00")) > 0:
		r.warning = fmt.Sprintf("the tar ends after %s, and what follows is left behind: join tars with tar -A, not with cat", last)
	}
	return err
}

func (r *tarReader) Next() (*Sample, error) {
	if r.ahead == nil {
		return nil, io.EOF
	}
	s := &Sample{}
	for r.ahead != nil && s.takes(r.ahead.Name) {
		m, err := r.read(s.Size())
		if err != nil {
			return nil, err
		}
		s.Members = append(s.Members, m)
		if len(s.Members) > 1 && describesShar(m) {
			s.Shar = m
		}
		if err := r.advance(m.Name); err != nil {
			return nil, err
		}
	}
	at, _ := r.Seek(0, io.SeekCurrent) // a pipe shows no progress
	s.Progress = float64(at) / float64(r.size)
	s.Warning = r.warning
	return s, nil
}

// takes reports whether the next member belongs to a sample. Shar's keys may have dots, so its pairs end at their second member.
func (s *Sample) takes(name string) bool {
	if len(s.Members) == 0 {
		return true
	}
	last := s.Members[len(s.Members)-1].Name
	hasRoom := len(s.Members) < maxFellows || len(s.Members) < 2*maxFellows && stem(name) == stem(last)
	return s.Shar == nil && Key(name) == Key(last) && hasRoom
}

func describesShar(m *Member) bool {
	if path.Ext(m.Name) != ".json" || !bytes.Contains(m.Data, []byte(`"shar"`)) {
		return path.Ext(m.Name) == ".nometa"
	}
	is := func(field string) bool { return gjson.GetBytes(m.Data, field).Str == "shar" }
	return is("sources.0.type") || is("storage_type") || is("array.storage_type")
}

// read takes the member ahead, whose fellows so far have so many bytes.
func (r *tarReader) read(held int64) (*Member, error) {
	h := r.ahead
	if h.Size > MaxSample-held {
		return nil, tooLarge(fmt.Sprintf("%s, with its fellows,", h.Name), max(h.Size, h.Size+held), MaxSample)
	}
	room := int(min(h.Size, max(r.size, trustedSize))) + bytes.MinRead
	data := &bytes.Buffer{}
	if r.namesAudio(h.Name) {
		data = bytes.NewBuffer(NewBuffer(room))
	}
	data.Grow(room)
	_, err := data.ReadFrom(r.archive)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, fmt.Errorf("the tar is cut short within %s", h.Name)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", h.Name, err)
	}
	if h.Typeflag == tar.TypeGNUSparse { // its holes have been filled
		h.Typeflag = tar.TypeReg
	}
	m := &Member{Name: h.Name, Data: data.Bytes(), header: h}
	isFile := h.Typeflag == tar.TypeReg && !strings.HasPrefix(path.Base(h.Name), "._") // not macOS's attributes
	m.Audio = isFile && (r.namesAudio(h.Name) || holdsAudio(m.Data))
	return m, nil
}
