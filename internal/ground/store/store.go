// Package store is the container of every binary file that users keep: a kind, a format version,
// a JSON header, sections of bytes and a checksum. docs/formats.md has the layout.
package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/fault"
)

const (
	magic   = "enhance "
	maxSize = 1 << 30
)

var le = binary.LittleEndian

// Format is a kind of file at the version that this build writes.
type Format struct {
	Kind    string
	Version int
}

func (f Format) firstLine() []byte { return fmt.Appendf(nil, "%s%s %d\n", magic, f.Kind, f.Version) }

// Marks reports whether data starts as a file of this kind and version does.
func (f Format) Marks(data []byte) bool { return bytes.HasPrefix(data, f.firstLine()) }

// Encode returns a whole file.
func (f Format) Encode(header any, sections ...[]byte) ([]byte, error) {
	text, err := json.Marshal(header)
	if err != nil {
		return nil, err
	}
	data := f.firstLine()
	for _, section := range append([][]byte{text}, sections...) {
		data = append(le.AppendUint32(data, uint32(len(section))), section...)
	}
	if len(data) > maxSize-4 {
		return nil, fmt.Errorf("the %s is larger than %d bytes", f.Kind, maxSize)
	}
	return le.AppendUint32(data, crc32.ChecksumIEEE(data)), nil
}

// Kind returns the kind of the file that starts with data, or "".
func Kind(data []byte) string {
	line, _, _ := bytes.Cut(data[:min(len(data), 64)], []byte("\n"))
	if words := strings.Fields(string(line)); len(words) == 3 && words[0]+" " == magic {
		return words[1]
	}
	return ""
}

// Decode checks a file, fills header and returns its n sections, which share data's storage.
func (f Format) Decode(data []byte, header any, n int) ([][]byte, error) {
	if Kind(data) != f.Kind {
		return nil, fault.Errorf(fault.ErrDamaged, "not an enhance %s file", f.Kind)
	}
	line, body, _ := bytes.Cut(data, []byte("\n"))
	if version := string(bytes.Fields(line)[2]); version != fmt.Sprint(f.Version) {
		return nil, fault.Errorf(fault.ErrVersion, "%s format version %q is unknown to this release, which reads version %d", f.Kind, version, f.Version)
	}
	damaged := fault.Errorf(fault.ErrDamaged, "the %s file is damaged or cut short: its checksum is wrong", f.Kind)
	if len(body) < 4 || crc32.ChecksumIEEE(data[:len(data)-4]) != le.Uint32(data[len(data)-4:]) {
		return nil, damaged
	}
	var sections [][]byte
	body = body[:len(body)-4]
	for len(body) >= 4 && len(sections) <= n && int64(le.Uint32(body)) <= int64(len(body)-4) {
		end := 4 + int(le.Uint32(body))
		sections = append(sections, body[4:end])
		body = body[end:]
	}
	if len(body) > 0 || len(sections) != n+1 {
		return nil, fault.Errorf(fault.ErrDamaged, "the %s file has the wrong sections", f.Kind)
	}
	if err := json.Unmarshal(sections[0], header); err != nil {
		return nil, fault.Errorf(fault.ErrDamaged, "bad %s header: %w", f.Kind, err)
	}
	return sections[1:], nil
}

// ReadAll reads a file for [Format.Decode]. It gives up at once on one of another sort.
func ReadAll(r io.Reader) ([]byte, error) {
	if r == nil {
		return nil, errors.New("the source is nil")
	}
	data, err := io.ReadAll(io.LimitReader(r, 64))
	if err != nil || Kind(data) == "" {
		return data, err
	}
	buffer := bytes.NewBuffer(data)
	buffer.Grow(sizeOf(r) + bytes.MinRead)
	if _, err := buffer.ReadFrom(io.LimitReader(r, maxSize)); err != nil {
		return nil, err
	}
	if buffer.Len() > maxSize {
		return nil, errors.New("the file is larger than 1 GiB")
	}
	return buffer.Bytes(), nil
}

// sizeOf returns the size of a file, and 0 for any other source.
func sizeOf(r io.Reader) int {
	file, ok := r.(fs.File)
	if !ok {
		return 0
	}
	info, err := file.Stat()
	if err != nil {
		return 0
	}
	return int(min(info.Size(), maxSize))
}

// AppendFloats appends little-endian values to data.
func AppendFloats(data []byte, x []float32) []byte {
	for _, v := range x {
		data = le.AppendUint32(data, math.Float32bits(v))
	}
	return data
}

// Floats appends the little-endian values in data to dst.
func Floats(dst []float32, data []byte) []float32 {
	start := len(dst)
	dst = append(dst, make([]float32, len(data)/4)...)
	for i := range dst[start:] {
		dst[start+i] = math.Float32frombits(le.Uint32(data[4*i:]))
	}
	return dst
}
