package parquet

import (
	"context"
	"encoding/binary"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// write splices encoded column chunks into one file under a new footer.
// The footer's types are internal to the library, so each part of it starts as
// a copy of one that the library made.
func write(ctx context.Context, w io.Writer, t *table.Table, _ format.WriteOptions) error {
	if _, err := io.WriteString(w, magic); err != nil {
		return err
	}
	out := splicer{w: w, offset: int64(len(magic))}
	chunks, chunk := t.Chunks(), t.Chunk
	if t.Layout() != nil { // Its row groups are copied one by one anyway.
		chunks, chunk = 1, func(int) (*table.Table, error) { return t, nil } //nolint:unparam // It stands in for Chunk.
	}
	err := parallel.Fold(ctx, 0, chunks, func(i int) (encodedTable, error) {
		part, err := chunk(i)
		if err != nil {
			return encodedTable{}, err
		}
		return encodeTable(ctx, part)
	}, func(e encodedTable) error { return out.add(ctx, e) })
	if err != nil {
		return err
	}
	tail, err := out.footer.Serialize(ctx)
	if err != nil {
		return err
	}
	_, err = w.Write(append(binary.LittleEndian.AppendUint32(tail, uint32(len(tail))), magic...))
	return err
}

// encodedTable is a table with each of its columns as Parquet column chunks.
type encodedTable struct {
	*table.Table
	fields []*storedField
}

func encodeTable(ctx context.Context, t *table.Table) (encodedTable, error) {
	groupSizes := groupSizesOf(t)
	runs := slices.Collect(slices.Chunk(t.Entries(), columnsTogether(t.Rows())))
	fields := make([][]*storedField, len(runs))
	err := parallel.For(ctx, 0, len(runs), func(_, i int) (err error) {
		fields[i], err = encodeColumns(t, runs[i], groupSizes)
		return err
	})
	return encodedTable{t, slices.Concat(fields...)}, err
}

// groupSizesOf follows the input's row groups, so that its chunks can be copied.
func groupSizesOf(t *table.Table) []int {
	if layout := t.Layout(); layout != nil {
		return layout.GroupSizes()
	}
	var sizes []int
	for left := t.Rows(); left > 0; left -= format.RowsPerGroup {
		sizes = append(sizes, min(left, format.RowsPerGroup))
	}
	return sizes
}

// newFooter returns a footer with the schema and metadata, and no row groups.
func newFooter(t *table.Table, fields []*storedField) (*metadata.FileMetaData, error) {
	keyValues, err := keyValuesOf(t, fields)
	if err != nil {
		return nil, err
	}
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required,
		schema.FieldList{schema.NewBooleanNode("placeholder", parquet.Repetitions.Required, noFieldID)}, noFieldID)
	if err != nil {
		return nil, err
	}
	builder := metadata.NewFileMetadataBuilder(schema.NewSchema(root), parquet.NewWriterProperties(), keyValues)
	footer, err := builder.Finish()
	if err != nil {
		return nil, err
	}
	raw := footer.FileMetaData
	raw.Schema = raw.Schema[:1]
	raw.Schema[0].NumChildren = new(int32(len(fields)))
	leaves := 0
	for _, field := range fields {
		for _, element := range field.file.footer.FileMetaData.Schema[field.elements.from:field.elements.to] {
			copied := *element
			if copied.LogicalType != nil && copied.LogicalType.CountSetFieldsLogicalType() == 0 {
				copied.LogicalType = nil // Newer than the library, which could not keep it.
			}
			raw.Schema = append(raw.Schema, &copied)
		}
		leaves += field.leaves.to - field.leaves.from
	}
	raw.ColumnOrders = slices.Repeat(raw.ColumnOrders[:1], leaves)
	return footer, nil
}

// keyValuesOf returns the table's metadata, with an Arrow schema unless its own Parquet file did without one.
func keyValuesOf(t *table.Table, fields []*storedField) (metadata.KeyValueMetadata, error) {
	current := t.Metadata()
	keys, values := slices.Clone(current.Keys()), slices.Clone(current.Values())
	declared := make([]arrow.Field, len(fields))
	input := fileOf(t)
	needed := input == nil || input.declares
	if joined, ok := t.Layout().(joinedFiles); ok {
		needed = joined.declares
	}
	possible := true
	for i, field := range fields {
		declared[i] = field.field
		_, factor := field.field.Type.(*arrow.DictionaryType)
		needed = needed || factor
		possible = possible && field.field.Type != nil
	}
	if needed && possible {
		encoded, err := encodeArrowSchema(arrow.NewSchema(declared, &current))
		if err != nil {
			return nil, err
		}
		keys, values = append(keys, arrowSchemaKey), append(values, encoded)
	}
	keyValues := metadata.NewKeyValueMetadata()
	for i, key := range keys {
		// Append insists on UTF-8, which not every writer does.
		if err := keyValues.Append("", ""); err != nil {
			return nil, err
		}
		keyValues[i].Key, keyValues[i].Value = key, &values[i]
	}
	return keyValues, nil
}
