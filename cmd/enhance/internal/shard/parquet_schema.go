package shard

import (
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
	"github.com/parquet-go/parquet-go/format"
)

// plainField is a field with all its leaves in the plain encoding. The input's own is often a
// dictionary, which would hold a row group's audio twice.
type plainField struct {
	*parquet.Column
	types map[*parquet.Column]parquet.Type // of the leaves that mendedTypes has one for
}

func (plainField) Encoding() encoding.Encoding { return &parquet.Plain }

func (f plainField) Type() parquet.Type {
	if mended, known := f.types[f.Column]; known {
		return mended
	}
	return f.Column.Type()
}

func (f plainField) Fields() (fields []parquet.Field) {
	for _, column := range f.Columns() {
		fields = append(fields, plainField{column, f.types})
	}
	return fields
}

// annotated is a physical type with the logical one that a file gave it.
type annotated struct {
	parquet.Type
	logical *format.LogicalType
}

func (t annotated) LogicalType() *format.LogicalType { return t.logical }

// mendedTypes returns those of the leaves that the library would not write as they were. It forgets logical
// types that it does not know, such as float16, and gives a column of nulls a physical type that Arrow refuses.
func mendedTypes(file *parquet.File, leaves []*parquet.Column) map[*parquet.Column]parquet.Type {
	isGroup := func(e format.SchemaElement) bool { return !e.Type.Valid || e.NumChildren.V > 0 }
	elements := slices.DeleteFunc(slices.Clone(file.Metadata().Schema), isGroup)
	types := map[*parquet.Column]parquet.Type{}
	for i, leaf := range leaves {
		switch own := leaf.Type(); {
		case own.Kind() == parquet.NullType.Kind():
			types[leaf] = annotated{parquet.Int32Type, own.LogicalType()}
		case own.LogicalType() == nil && elements[i].LogicalType.Value != nil:
			types[leaf] = annotated{own, &elements[i].LogicalType}
		}
	}
	return types
}
