package parquet

import (
	"bytes"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// columnsTogether is how many columns share a writer. Starting one, and reading back its footer, costs as
// much as encoding some thousands of values. A column's bytes do not depend on its companions.
func columnsTogether(rows int) int {
	const valuesTogether, most = 1 << 14, 256
	return min(max(valuesTogether/max(rows, 1), 1), most)
}

// encodeColumns returns entries of a table as Parquet column chunks of the given lengths: the
// input's own where they can be copied, or else new ones, made once.
func encodeColumns(t *table.Table, entries []*table.Entry, groupSizes []int) ([]*storedField, error) {
	fields := make([]*storedField, len(entries))
	var together map[*table.Entry]*storedField
	for i, e := range entries {
		if fields[i] = copyableField(e, groupSizes); fields[i] != nil {
			continue
		}
		encoded, err := e.EncodeOnce(func() (table.Encoded, error) {
			if together == nil {
				together = encodeWaiting(entries[i:], groupSizes)
			}
			if field := together[e]; field != nil {
				return field, nil
			}
			return encodeAlone(e, groupSizes)
		})
		fields[i], _ = encoded.(*storedField)
		if err == nil && (fields[i] == nil || !slices.Equal(fields[i].groupSizes(), groupSizes)) {
			fields[i], err = encodeAlone(e, groupSizes) // What was kept was made for another table.
		}
		if err != nil {
			return nil, t.ColumnError(e, err)
		}
	}
	return fields, nil
}

// copyableField returns the input's own chunks, or nil.
func copyableField(e *table.Entry, groupSizes []int) *storedField {
	if stored, ok := e.Stored().(*storedField); ok && stored.copyable() && slices.Equal(stored.groupSizes(), groupSizes) {
		return stored
	}
	return nil
}

// copyable rules out writers that understate a chunk's length (PARQUET-816).
func (f *openFile) copyable() bool {
	return !f.footer.WriterVersion().LessThan(metadata.Parquet816FixedVersion)
}

// encodeWaiting encodes those entries that have no chunks yet, if there are several. After an error it
// returns none, so that each is tried alone and the error names its column.
func encodeWaiting(entries []*table.Entry, groupSizes []int) map[*table.Entry]*storedField {
	waiting := slices.DeleteFunc(slices.Clone(entries), func(e *table.Entry) bool {
		return e.IsEncoded() || copyableField(e, groupSizes) != nil
	})
	encoded := map[*table.Entry]*storedField{}
	if len(waiting) > 1 {
		fields, _ := encodeTogether(waiting, groupSizes)
		for i, field := range fields {
			encoded[waiting[i]] = field
		}
	}
	return encoded
}

func encodeAlone(e *table.Entry, groupSizes []int) (*storedField, error) {
	fields, err := encodeTogether([]*table.Entry{e}, groupSizes)
	if err != nil {
		return nil, err
	}
	return fields[0], nil
}

// encodeTogether writes a Parquet file of these columns in memory.
func encodeTogether(entries []*table.Entry, groupSizes []int) (_ []*storedField, err error) {
	defer table.RecoverDamage(&err)
	columns := make([]arrow.Array, len(entries))
	nodes := make(schema.FieldList, len(entries))
	for i, e := range entries {
		if columns[i], err = e.Array(); err != nil {
			return nil, err
		}
		if nodes[i], err = nodeOf(e, columns[i].DataType()); err != nil {
			return nil, err
		}
	}
	content, err := writeColumns(nodes, columns, groupSizes)
	if err != nil {
		return nil, err
	}
	encoded, err := open(bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	for i, e := range entries {
		field := encoded.fields[i]
		field.field = recordLevels(e.Field(), columns[i])
		if e.Field().Type == nil || e.Stored() == nil && !e.InMemory() {
			field.field.Type = columns[i].DataType()
		}
	}
	return encoded.fields, nil
}

func writeColumns(nodes schema.FieldList, columns []arrow.Array, groupSizes []int) ([]byte, error) {
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, nodes, noFieldID)
	if err != nil {
		return nil, err
	}
	var content bytes.Buffer
	if columns[0].DataType().ID() == arrow.FLOAT64 {
		// They hardly compress, and growing by doubling would take thrice the memory.
		content.Grow(8*columns[0].Len() + columns[0].Len()/4)
	}
	writer, err := file.NewParquetWriterWithError(&content, root, file.WithWriterProps(propertiesFor(nodes)))
	if err != nil {
		return nil, err
	}
	from := 0
	for _, size := range groupSizes {
		if err := writeGroup(writer, columns, from, from+size); err != nil {
			return nil, err
		}
		from += size
	}
	err = writer.Close()
	return content.Bytes(), err
}

// propertiesFor gives dictionaries to text alone. On numbers one doubles the time and adds to the size.
func propertiesFor(nodes schema.FieldList) *parquet.WriterProperties {
	properties := []parquet.WriterProperty{
		parquet.WithAllocator(arrays.Allocator),
		parquet.WithCompression(compress.Codecs.Snappy),
		parquet.WithDictionaryDefault(false),
	}
	for _, node := range nodes {
		if leaf, flat := node.(*schema.PrimitiveNode); flat && leaf.PhysicalType() == parquet.Types.ByteArray {
			properties = append(properties, parquet.WithDictionaryFor(leaf.Name(), true))
		}
	}
	return parquet.NewWriterProperties(properties...)
}
