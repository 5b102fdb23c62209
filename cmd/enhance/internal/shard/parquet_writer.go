package shard

import (
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
)

type parquetWriter struct {
	file  *parquet.GenericWriter[any]
	group int // of the input, that the last row was in
}

// NewWriter keeps the schema, each column's compression, the row groups and the metadata. Pages are of
// the first version and plain, which every reader knows.
func (r *parquetReader) NewWriter(out io.Writer, _ string, rate int) (w Writer, err error) {
	defer guard(&err)
	options := []parquet.WriterOption{
		parquet.NewSchema(r.file.Root().Name(), plainField{r.file.Root()}),
		parquet.DataPageVersion(1),
		parquet.DataPageStatistics(false),
	}
	for _, column := range r.audio {
		options = append(options, parquet.SkipPageBounds(r.leaves[column.bytes].Path()...)) // a bound is a whole recording
	}
	metadata := map[string]string{}
	for _, pair := range r.file.Metadata().KeyValueMetadata {
		metadata[pair.Key] = pair.Value
	}
	followRate(metadata, rate)
	for key, value := range metadata {
		options = append(options, parquet.KeyValueMetadata(key, value))
	}
	return &parquetWriter{file: parquet.NewGenericWriter[any](out, options...)}, nil
}

// plainField is a field with all its leaves in the plain encoding. The input's own is often a
// dictionary, which would hold a row group's audio twice.
type plainField struct{ parquet.Field }

func (plainField) Encoding() encoding.Encoding { return &parquet.Plain }

func (f plainField) Fields() (fields []parquet.Field) {
	for _, field := range f.Field.Fields() {
		fields = append(fields, plainField{field})
	}
	return fields
}

func (w *parquetWriter) Write(s *Sample) (err error) {
	defer guard(&err)
	if s.row.group != w.group {
		w.group = s.row.group
		if err := w.file.Flush(); err != nil {
			return err
		}
	}
	for _, m := range s.Members {
		if m.Data != nil {
			s.row.store(m)
		}
	}
	_, err = w.file.WriteRows([]parquet.Row{s.row.values})
	return err
}

func (*parquetWriter) Drop(*Sample) {}

func (w *parquetWriter) Close() (err error) {
	defer guard(&err)
	return w.file.Close()
}
