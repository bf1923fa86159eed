package arrowio

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

// encode returns the entry as Parquet column chunks of the given lengths: the
// input's own where they can be copied, or else new ones, made once.
func (e *entry) encode(groupSizes []int) (*parquetField, error) {
	if e.stored != nil && e.stored.file.copyable() && slices.Equal(e.stored.file.groupSizes(), groupSizes) {
		return e.stored, nil
	}
	e.encodeOnce.Do(func() {
		defer recoverDamage(&e.encodeErr)
		e.encoded, e.encodeErr = e.encodeAlone(groupSizes)
	})
	if e.encodeErr == nil && !slices.Equal(e.encoded.file.groupSizes(), groupSizes) { // It was made for another table.
		return e.encodeAlone(groupSizes)
	}
	return e.encoded, e.encodeErr
}

// copyable rules out writers that understate a chunk's length (PARQUET-816).
func (f *parquetFile) copyable() bool {
	return !f.footer.WriterVersion().LessThan(metadata.Parquet816FixedVersion)
}

// encodeAlone writes a Parquet file of this one column in memory.
func (e *entry) encodeAlone(groupSizes []int) (*parquetField, error) {
	values, err := e.array()
	if err != nil {
		return nil, err
	}
	node, err := e.node(values.DataType())
	if err != nil {
		return nil, err
	}
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{node}, noFieldID)
	if err != nil {
		return nil, err
	}
	// On numbers a dictionary doubles the time and adds to the size.
	leaf, flat := node.(*schema.PrimitiveNode)
	properties := parquet.NewWriterProperties(
		parquet.WithAllocator(allocator), parquet.WithCompression(compress.Codecs.Snappy),
		parquet.WithDictionaryDefault(flat && leaf.PhysicalType() == parquet.Types.ByteArray))
	var content bytes.Buffer
	if values.DataType().ID() == arrow.FLOAT64 { // They hardly compress, and growing by doubling would take thrice the memory.
		content.Grow(8*values.Len() + values.Len()/4)
	}
	writer, err := file.NewParquetWriterWithError(&content, root, file.WithWriterProps(properties))
	if err != nil {
		return nil, err
	}
	from := 0
	for _, size := range groupSizes {
		if err := writeGroup(writer, values, from, from+size); err != nil {
			return nil, err
		}
		from += size
	}
	if err := writer.Close(); err != nil {
		return nil, err
	}
	encoded, err := openParquet(bytes.NewReader(content.Bytes()))
	if err != nil {
		return nil, err
	}
	field := encoded.fields[0]
	if field.field = recordLevels(e.field, values); e.field.Type == nil || e.stored == nil && e.read != nil {
		field.field.Type = values.DataType()
	}
	return field, nil
}

// node keeps the Parquet type of a filled column that came from Parquet.
func (e *entry) node(storage arrow.DataType) (schema.Node, error) {
	if e.read == nil && e.column.stored != nil && storage.ID() != arrow.FLOAT64 {
		was := e.column.stored.node.(*schema.PrimitiveNode)
		return schema.NewPrimitiveNodeLogical(was.Name(), parquet.Repetitions.Optional, was.LogicalType(), was.PhysicalType(), was.TypeLength(), was.FieldID())
	}
	return parquetNode(e.field.Name, storage, parquet.Repetitions.Optional)
}

func writeGroup(writer *file.Writer, values arrow.Array, from, to int) error {
	group, err := writer.AppendRowGroupChecked()
	if err != nil {
		return err
	}
	if floats, ok := values.(*array.Float64); ok {
		return errors.Join(writeFloats(group, floats, from, to), group.Close())
	}
	for _, leaf := range shred(values, from, to) {
		chunk, err := group.NextColumn()
		if err != nil {
			return err
		}
		if factor, ok := values.(*array.Dictionary); ok {
			if err := declareLevels(chunk, factor); err != nil {
				return err
			}
		}
		if err := errors.Join(leaf.write(chunk), chunk.Close()); err != nil {
			return err
		}
	}
	return group.Close()
}

// writeFloats is for the commonest filled column, without the copies that shredding makes.
func writeFloats(group file.SerialRowGroupWriter, values *array.Float64, from, to int) error {
	chunk, err := group.NextColumn()
	if err != nil {
		return err
	}
	present, definitions := make([]float64, 0, rowsPerBatch), make([]int16, rowsPerBatch)
	for ; from < to && err == nil; from += rowsPerBatch {
		batch := values.Float64Values()[from:min(from+rowsPerBatch, to)]
		present = present[:0]
		for i, value := range batch {
			if definitions[i] = 0; values.IsValid(from + i) {
				definitions[i], present = 1, append(present, value)
			}
		}
		_, err = chunk.(*file.Float64ColumnChunkWriter).WriteBatch(present, definitions[:len(batch)], nil)
	}
	return errors.Join(err, chunk.Close())
}

func (s shreds) write(chunk file.ColumnChunkWriter) error {
	switch chunk.Type() {
	case parquet.Types.Boolean:
		return writeLeaf(chunk, s, s.values.(*array.Boolean).Value)
	case parquet.Types.Int32:
		integer := parquetIntegersOf(s.values)
		return writeLeaf(chunk, s, func(i int) int32 { return int32(integer(i)) })
	case parquet.Types.Int64:
		return writeLeaf(chunk, s, parquetIntegersOf(s.values))
	case parquet.Types.Float:
		return writeLeaf(chunk, s, s.values.(*array.Float32).Value)
	case parquet.Types.Double:
		return writeLeaf(chunk, s, s.values.(*array.Float64).Value)
	case parquet.Types.ByteArray:
		value := bytesOf(s.values, 0)
		return writeLeaf(chunk, s, func(i int) parquet.ByteArray { return value(i) })
	case parquet.Types.FixedLenByteArray:
		value := bytesOf(s.values, chunk.Descr().TypeLength())
		return writeLeaf(chunk, s, func(i int) parquet.FixedLenByteArray { return value(i) })
	}
	return fmt.Errorf("cannot write the Parquet type %s", chunk.Type())
}

func writeLeaf[T parquet.ColumnTypes](chunk file.ColumnChunkWriter, s shreds, value func(int) T) error {
	present := make([]T, 0, len(s.positions))
	for _, position := range s.positions {
		if position != absent {
			present = append(present, value(int(position)))
		}
	}
	writer := chunk.(interface {
		WriteBatch(values []T, definitions, repetitions []int16) (int64, error)
	})
	_, err := writer.WriteBatch(present, s.definitions, s.repetitions)
	return err
}

// parquetIntegersOf is integersOf in Parquet's units, which has days for dates
// and no seconds.
func parquetIntegersOf(values arrow.Array) func(int) int64 {
	integer := integersOf(values)
	switch t := values.DataType().(type) {
	case arrow.DecimalType:
		unscaled := unscaledOf(values)
		return func(i int) int64 { return unscaled(i).Int64() }
	case *arrow.Date64Type:
		return func(i int) int64 { return integer(i) / millisecondsPerDay }
	case arrow.TemporalWithUnit:
		if t.TimeUnit() == arrow.Second && t.ID() != arrow.DURATION {
			return func(i int) int64 { return integer(i) * 1000 }
		}
	}
	return integer
}

// bytesOf returns each value as Parquet stores it; width is 0 where it may vary.
func bytesOf(values arrow.Array, width int) func(int) []byte {
	switch a := values.(type) {
	case *array.FixedSizeBinary:
		return a.Value
	case *array.Float16:
		return func(i int) []byte { return a.Value(i).ToLEBytes() }
	}
	decimal, ok := values.DataType().(arrow.DecimalType)
	if !ok {
		text := textOf(values)
		return func(i int) []byte { return []byte(text(i)) }
	}
	if width == 0 {
		_, _, width = leafType(decimal)
	}
	unscaled, modulus := unscaledOf(values), new(big.Int).Lsh(big.NewInt(1), uint(8*width))
	return func(i int) []byte { // Big-endian two's complement.
		return new(big.Int).Mod(unscaled(i), modulus).FillBytes(make([]byte, width))
	}
}
