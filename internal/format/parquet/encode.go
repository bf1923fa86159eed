package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// nodeOf keeps the Parquet type of a filled column that came from Parquet.
func nodeOf(e *table.Entry, storage arrow.DataType) (schema.Node, error) {
	if replaced, ok := e.Replaced().(*storedField); ok && storage.ID() != arrow.FLOAT64 {
		was := replaced.node.(*schema.PrimitiveNode)
		return schema.NewPrimitiveNodeLogical(was.Name(), parquet.Repetitions.Optional,
			was.LogicalType(), was.PhysicalType(), was.TypeLength(), was.FieldID())
	}
	return parquetNode(e.Field().Name, storage, parquet.Repetitions.Optional)
}

func writeGroup(writer *file.Writer, columns []arrow.Array, from, to int) error {
	group, err := writer.AppendRowGroupChecked()
	if err != nil {
		return err
	}
	for _, values := range columns {
		if err := writeChunks(group, values, from, to); err != nil {
			return err
		}
	}
	return group.Close()
}

// writeChunks writes rows [from, to) of a column, as a chunk for each of its leaves.
func writeChunks(group file.SerialRowGroupWriter, values arrow.Array, from, to int) error {
	if floats, ok := values.(*array.Float64); ok {
		return writeFloats(group, floats, from, to)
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
	return nil
}

// writeFloats is for the commonest filled column, without the copies that shredding makes.
func writeFloats(group file.SerialRowGroupWriter, values *array.Float64, from, to int) error {
	chunk, err := group.NextColumn()
	if err != nil {
		return err
	}
	room := min(to-from, format.RowsPerBatch) // A short table may have very many columns.
	present := make([]float64, 0, room)
	definitions := make([]int16, room)
	for ; from < to && err == nil; from += format.RowsPerBatch {
		batch := values.Float64Values()[from:min(from+format.RowsPerBatch, to)]
		present = present[:0]
		for i, value := range batch {
			definitions[i] = 0
			if values.IsValid(from + i) {
				definitions[i] = 1
				present = append(present, value)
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
	case parquet.Types.Int96:
		nanoseconds := arrays.Integers(s.values)
		return writeLeaf(chunk, s, func(i int) parquet.Int96 { return int96Of(nanoseconds(i)) })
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

func int96Of(nanoseconds int64) (stored parquet.Int96) {
	days, within := nanoseconds/dayLength, nanoseconds%dayLength
	if within < 0 {
		days, within = days-1, within+dayLength
	}
	binary.LittleEndian.PutUint64(stored[:8], uint64(within))
	binary.LittleEndian.PutUint32(stored[8:], uint32(days+unixEpoch))
	return stored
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

// parquetIntegersOf is arrays.Integers in Parquet's units, which has days for dates
// and no seconds.
func parquetIntegersOf(values arrow.Array) func(int) int64 {
	integer := arrays.Integers(values)
	switch t := values.DataType().(type) {
	case arrow.DecimalType:
		unscaled := arrays.Unscaled(values)
		return func(i int) int64 { return unscaled(i).Int64() }
	case *arrow.Date64Type:
		return func(i int) int64 { return integer(i) / arrays.MillisecondsPerDay }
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
		text := arrays.Text(values)
		return func(i int) []byte { return []byte(text(i)) }
	}
	if width == 0 {
		_, _, width = leafType(decimal)
	}
	unscaled := arrays.Unscaled(values)
	modulus := new(big.Int).Lsh(big.NewInt(1), uint(8*width))
	return func(i int) []byte { // Big-endian two's complement.
		return new(big.Int).Mod(unscaled(i), modulus).FillBytes(make([]byte, width))
	}
}
