package shard

import (
	"io"

	"github.com/parquet-go/parquet-go"
)

type parquetWriter struct {
	file  *parquet.Writer //nolint:staticcheck // NewWriter says why it is not the generic one
	group int             // of the input, that the last row was in
}

// NewWriter keeps the schema, each column's compression, the row groups and the metadata. Pages are of
// the first version and plain, which every reader knows.
func (r *parquetReader) NewWriter(out io.Writer, _ string, rate int) (w Writer, err error) {
	defer guard(&err)
	root := plainField{r.file.Root(), mendedTypes(r.file, r.leaves)}
	options := []parquet.WriterOption{
		parquet.NewSchema(root.Name(), root),
		parquet.DataPageVersion(1),
		parquet.DataPageStatistics(false),
	}
	for _, column := range r.audio {
		options = append(options, parquet.SkipPageBounds(r.leaves[column.bytes].Path()...)) // a bound is a whole recording
	}
	for leaf := range root.types {
		options = append(options, parquet.SkipPageBounds(leaf.Path()...)) // the library does not know their order
	}
	metadata := map[string]string{}
	for _, pair := range r.file.Metadata().KeyValueMetadata {
		metadata[pair.Key] = pair.Value
	}
	followRate(metadata, rate)
	for key, value := range metadata {
		options = append(options, parquet.KeyValueMetadata(key, value))
	}
	// The generic writer knows a map only by the usual names of its parts, which Arrow for Rust does not give.
	return &parquetWriter{file: parquet.NewWriter(out, options...)}, nil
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
