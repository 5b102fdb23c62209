package shard

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/vts-speech/enhance/audiofile"
)

type row struct {
	values parquet.Row
	group  int
	*columns
}

// placesOf returns where a leaf's values stand. A list has several.
func (r *row) placesOf(leaf int) (places []int) {
	for i, v := range r.values {
		if v.Column() == leaf {
			places = append(places, i)
		}
	}
	return places
}

// detach copies a row out of the library's pages. Audio goes to its members alone, in memory that is used again.
func (r *row) detach(members []*Member) {
	for _, m := range members {
		if m.File == "" {
			m.Data = append(NewBuffer(len(m.Data)+bytes.MinRead), m.Data...) // with the room that its output will ask for
			r.set(m.place.bytes, parquet.ByteArrayValue(nil))
		}
	}
	for i, v := range r.values {
		r.values[i] = v.Clone()
	}
}

// set replaces a value that is not null.
func (r *row) set(i int, v parquet.Value) {
	old := r.values[i]
	r.values[i] = v.Level(old.RepetitionLevel(), old.DefinitionLevel(), old.Column())
}

// store puts a member's data and name in their places. Audio that had no path gets none.
func (r *row) store(m *Member) {
	at := m.place
	repetition := r.values[at.bytes].RepetitionLevel()
	r.values[at.bytes] = parquet.ByteArrayValue(m.Data).Level(repetition, at.column.MaxDefinitionLevel(), at.column.Index())
	if at.name != "" {
		r.set(at.path, parquet.ByteArrayValue([]byte(m.Name)))
	}
}

// SoundColumns names those of a row that may hold sound and are no members: samples as numbers, and files as bare bytes.
func (s *Sample) SoundColumns() []string {
	if s.row == nil {
		return nil
	}
	names := slices.Clone(s.row.decoded)
	for _, v := range s.row.values {
		leaf := s.row.leaves[v.Column()]
		if v.Kind() == parquet.ByteArray && leaf.Type().LogicalType() == nil && MayHoldSound(v.ByteArray()) {
			names = append(names, strings.Join(leaf.Path(), "."))
		}
	}
	return names
}

// EditTexts replaces each string of a row by what edit makes of it. A tar's sample has none.
func (s *Sample) EditTexts(edit func(text string) string) {
	if s.row == nil {
		return
	}
	for i, v := range s.row.values {
		if !v.IsNull() && v.Kind() == parquet.ByteArray {
			s.row.set(i, parquet.ByteArrayValue([]byte(edit(string(v.ByteArray())))))
		}
	}
}

// maxField is the most bytes of a string that EditNumbers offers: a checksum in hexadecimal has 128.
const maxField = 128

// EditNumbers offers edit each number and short string of a row that is in no list, as text, with its column's name. The
// rate of samples that are stored as an array is not among them. A tar's sample has none.
func (s *Sample) EditNumbers(edit func(column, old string) (value int64, changed bool)) {
	if s.row == nil {
		return
	}
	for i, v := range s.row.values {
		leaf := s.row.leaves[v.Column()]
		if s.row.inDecoded[v.Column()] || leaf.MaxRepetitionLevel() > 0 {
			continue
		}
		old := textOf(v)
		if old == "" {
			continue
		}
		if value, changed := edit(leaf.Name(), old); changed {
			s.row.set(i, numberLike(v, value))
		}
	}
}

func textOf(v parquet.Value) string {
	switch kind := v.Kind(); {
	case kind == parquet.Double: // String would round it to 32 bits
		return strconv.FormatFloat(v.Double(), 'f', -1, 64)
	case kind == parquet.Int32, kind == parquet.Int64, kind == parquet.Float, kind == parquet.ByteArray && len(v.ByteArray()) <= maxField:
		return v.String()
	}
	return ""
}

func numberLike(old parquet.Value, n int64) parquet.Value {
	switch old.Kind() {
	case parquet.Int32:
		return parquet.Int32Value(int32(n))
	case parquet.Float:
		return parquet.FloatValue(float32(n))
	case parquet.Double:
		return parquet.DoubleValue(float64(n))
	case parquet.ByteArray:
		return parquet.ByteArrayValue(strconv.AppendInt(nil, n, 10))
	}
	return parquet.Int64Value(n)
}

func startsMP3(data []byte) bool { return audiofile.Sniff(data) == "MP3" }

// extensionOf names audio that came without a path, so that FLAC stays FLAC.
func extensionOf(data []byte) string {
	if audiofile.Sniff(data) == "FLAC" {
		return ".flac"
	}
	return ".wav"
}
