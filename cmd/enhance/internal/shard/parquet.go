package shard

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
)

// maxRowGroup is the most bytes of a row group, unpacked, which is held in memory while it is written.
// Hugging Face aims at 100 MB.
const maxRowGroup = 4 << 30

// audioColumn is a struct of bytes and path, by the numbers of those leaves.
type audioColumn struct {
	bytes, path int
	// declared says that the metadata call it audio. Without them, it may be pictures, which are stored alike.
	declared bool
}

// audioPlace is where a member stands among its row's values.
type audioPlace struct {
	bytes, path int
	column      *parquet.Column // of the bytes
	name        string          // as it was read
}

// columns are what a file's rows have in common.
type columns struct {
	leaves []*parquet.Column
	// decoded names the structs of array and sampling_rate, and inDecoded has the numbers of their rates' leaves.
	decoded   []string
	inDecoded map[int]bool
}

type parquetReader struct {
	io.Closer
	folder string
	file   *parquet.File
	columns
	audio      []audioColumn
	namesAudio func(string) bool

	group int // that rows reads
	rows  parquet.Rows
	count int64 // of rows so far
}

// guard turns a panic of the library on a damaged file into an error.
func guard(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("damaged Parquet (%v)", cause)
	}
}

func openParquet(source *os.File, size int64, namesAudio func(string) bool) (r *parquetReader, err error) {
	defer guard(&err)
	file, err := parquet.OpenFile(source, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(bufferSize))
	if err != nil {
		return nil, fmt.Errorf("this is no Parquet, or is damaged: %w", err)
	}
	for i, group := range file.Metadata().RowGroups {
		var unpacked int64
		for _, column := range group.Columns {
			unpacked += min(max(column.MetaData.TotalUncompressedSize, 0), 1<<50) // the sum must not overflow
		}
		if unpacked > maxRowGroup {
			return nil, tooLarge(fmt.Sprintf("row group %d", i), unpacked, maxRowGroup)
		}
	}
	r = &parquetReader{Closer: source, folder: filepath.Dir(source.Name()), file: file, namesAudio: namesAudio}
	r.inDecoded = map[int]bool{}
	r.survey(file.Root())
	return r, nil
}

// survey lists the leaves below a column, and those that may hold audio.
func (r *parquetReader) survey(column *parquet.Column) {
	if column.Leaf() {
		r.leaves = append(r.leaves, column)
		return
	}
	data, name := column.Column("bytes"), column.Column("path")
	if isByteArray(data) && isByteArray(name) {
		info, _ := r.file.Lookup(infoKey)
		if kind := declaredKind(info, column.Path()); kind == "" || kind == audioKind {
			r.audio = append(r.audio, audioColumn{data.Index(), name.Index(), kind == audioKind})
		}
	}
	if rate := column.Column("sampling_rate"); rate != nil && column.Column("array") != nil {
		r.decoded = append(r.decoded, strings.Join(append(slices.Clone(column.Path()), "array"), "."))
		r.inDecoded[rate.Index()] = true
	}
	for _, inner := range column.Columns() {
		r.survey(inner)
	}
}

func isByteArray(c *parquet.Column) bool {
	return c != nil && c.Leaf() && !c.Repeated() && c.Type().Kind() == parquet.ByteArray
}

// IsTable reports whether a file is Parquet that speaks of audio and holds none, as Hugging Face's
// metadata.parquet does. One of that name is a table even if it is damaged.
func IsTable(name string) bool {
	if FormOf(name) != Parquet {
		return false
	}
	reader, err := Open(name, nil)
	if err != nil {
		return strings.EqualFold(filepath.Base(name), "metadata.parquet")
	}
	defer reader.Close()
	return len(reader.(*parquetReader).audio) == 0
}

func (r *parquetReader) Next() (s *Sample, err error) {
	defer guard(&err)
	values, err := r.nextRow()
	if err != nil {
		return nil, err
	}
	s = &Sample{row: &row{values, r.group, &r.columns}, Progress: float64(r.count) / float64(max(r.file.NumRows(), r.count+1))}
	for _, column := range r.audio {
		paths := s.row.placesOf(column.path)
		for i, at := range s.row.placesOf(column.bytes) {
			if m := r.member(values, column, at, paths[i]); m != nil {
				s.Members = append(s.Members, m)
			}
		}
	}
	if s.Size() > MaxSample {
		return nil, tooLarge(fmt.Sprintf("row %d", r.count), s.Size(), MaxSample)
	}
	s.row.detach(s.Members)
	r.count++
	return s, nil
}

// nextRow returns values that are valid until it is called again.
func (r *parquetReader) nextRow() (parquet.Row, error) {
	for groups := r.file.RowGroups(); r.group < len(groups); r.group++ {
		if r.rows == nil {
			r.rows = groups[r.group].Rows()
		}
		var one [1]parquet.Row
		n, err := r.rows.ReadRows(one[:])
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("damaged Parquet at row %d: %w", r.count, err)
		}
		if n == 1 {
			return r.numbered(one[0])
		}
		_ = r.rows.Close() // it has only been read
		r.rows = nil
	}
	if r.count < r.file.NumRows() {
		return nil, fmt.Errorf("damaged Parquet: it ends after %d rows of %d", r.count, r.file.NumRows())
	}
	return nil, io.EOF
}

// numbered gives each value the number of its leaf, which those of a column of nulls may come without.
func (r *parquetReader) numbered(values parquet.Row) (parquet.Row, error) {
	leaf := -1
	for i, v := range values {
		if v.RepetitionLevel() == 0 { // each leaf's first value
			leaf++
		}
		values[i] = v.Level(v.RepetitionLevel(), v.DefinitionLevel(), leaf)
	}
	if leaf+1 != len(r.leaves) {
		return nil, fmt.Errorf("damaged Parquet at row %d: it has %d columns of %d", r.count, leaf+1, len(r.leaves))
	}
	return values, nil
}

// member returns nil for a value that is null, or no audio.
func (r *parquetReader) member(values parquet.Row, column audioColumn, bytesAt, pathAt int) *Member {
	data, name := values[bytesAt], string(values[pathAt].ByteArray())
	m := &Member{Name: name, Data: data.ByteArray(), Audio: true}
	switch {
	case data.IsNull() && name == "":
		return nil
	case !column.declared && !r.namesAudio(name) && !holdsAudio(m.Data) && (path.Ext(name) != "" || !startsMP3(m.Data)):
		return nil
	case data.IsNull() && filepath.IsAbs(name):
		m.File = name
	case data.IsNull():
		m.File = filepath.Join(r.folder, name)
	case name == "":
		m.Name = fmt.Sprintf("row-%d%s", r.count, extensionOf(m.Data))
	}
	m.place = audioPlace{bytesAt, pathAt, r.leaves[column.bytes], name}
	return m
}
