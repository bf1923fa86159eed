package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// Decode reads a flat field from every row group.
func (f *storedField) Decode() (arrow.Array, error) {
	if len(f.later) > 0 {
		return decodeParts(append([]*storedField{f}, f.later...), nil)
	}
	return f.decodeOwn()
}

// decodeOwn leaves out any later files.
func (f *storedField) decodeOwn() (arrow.Array, error) {
	values, err := f.decodePlain()
	declared, factor := f.field.Type.(*arrow.DictionaryType)
	if factor && err == nil && values.DataType().ID() != arrow.DICTIONARY {
		return restoreCodes(f.field, values, declared.Ordered)
	}
	return values, err
}

func (f *storedField) decodePlain() (arrow.Array, error) {
	if !f.flat() {
		return nil, fault.New(fault.Unsupported, "",
			"a nested Parquet column can only be carried, with its rows as they are, "+
				"into another Parquet file; write Parquet, or leave the column out")
	}
	storage := f.arrowType()
	rows := f.file.rows()
	if err := memory.Require(16*float64(rows), "decoding it", "use %s, or a larger machine", "stream"); err != nil {
		return nil, err
	}
	if storage.ID() == arrow.NULL {
		return array.NewNull(rows), nil
	}
	switch f.node.(*schema.PrimitiveNode).PhysicalType() {
	case parquet.Types.Boolean:
		values, valid, err := decodeValues(f, false)
		bits := arrays.Bitmap(len(values), func(i int) bool { return values[i] })
		return arrays.Fixed(storage, len(values), valid, bits), err
	case parquet.Types.Int32:
		return decodeIntegers[int32](f, storage)
	case parquet.Types.Int64:
		return decodeIntegers[int64](f, storage)
	case parquet.Types.Int96:
		return f.decodeInt96(storage)
	case parquet.Types.Float:
		values, valid, err := decodeNumbers[float32](f, 0)
		return arrays.Fixed(storage, len(values), valid, arrow.GetBytes(values)), err
	case parquet.Types.Double:
		values, valid, err := decodeNumbers(f, math.NaN())
		return arrays.Fixed(storage, len(values), valid, arrow.GetBytes(values)), err
	case parquet.Types.FixedLenByteArray:
		return decodeBytes[parquet.FixedLenByteArray](f, storage)
	}
	return decodeBytes[parquet.ByteArray](f, storage)
}

// batchReader lends text from its page or dictionary. ReadBatch would copy it, for every row that repeats it.
type batchReader[T parquet.ColumnTypes] interface {
	ReadBatchInPage(size int64, values []T, definitions, repetitions []int16) (int64, int, error)
}

// eachBatch reads the field batch by batch into the slices that buffer hands
// out, with a slot for each row, and returns the validity bitmap: nil if no row
// is null.
func eachBatch[T parquet.ColumnTypes](
	f *storedField, null T, buffer func(row, n int) []T, visit func(batch []T) error,
) ([]byte, error) {
	var valid []byte
	optional := f.node.RepetitionType() == parquet.Repetitions.Optional
	definitions := make([]int16, min(f.file.rows(), format.RowsPerBatch))
	row := 0
	for _, group := range f.file.groups {
		if err := f.file.checkPages(group, f.leaves.from); err != nil {
			return nil, table.Damaged(err)
		}
		chunk, err := f.openChunk(group)
		if err != nil {
			return nil, table.Damaged(err)
		}
		for left := int(f.file.footer.RowGroups[group].NumRows); left > 0; {
			batch := buffer(row, min(left, format.RowsPerBatch))
			read, present, err := chunk.(batchReader[T]).ReadBatchInPage(int64(len(batch)), batch, definitions, nil)
			if err = errors.Join(err, chunk.Err()); err != nil {
				return nil, table.Damaged(err)
			}
			if read == 0 || !optional && present != int(read) {
				return nil, table.Damaged(fmt.Errorf("row group %d ends %d rows early", group+1, left))
			}
			batch = batch[:read]
			if present < len(batch) {
				valid = orAllValid(valid, f.file.rows())
				if !spread(batch, present, definitions, null, valid, row) {
					return nil, table.Damaged(fmt.Errorf("row group %d has fewer values than it declares", group+1))
				}
			}
			if err := visit(batch); err != nil {
				return nil, err
			}
			row, left = row+len(batch), left-len(batch)
		}
		if err := chunk.Close(); err != nil {
			return nil, table.Damaged(err)
		}
	}
	return valid, nil
}

// orAllValid spells out a nil validity bitmap, so that bits of it can be cleared.
func orAllValid(valid []byte, rows int) []byte {
	if valid != nil {
		return valid
	}
	return slices.Repeat([]byte{0xff}, int(bitutil.BytesForBits(int64(rows))))
}

// spread moves the values at the front of batch out to their rows, and reports
// whether there was one for each row that is defined.
func spread[T parquet.ColumnTypes](batch []T, present int, definitions []int16, null T, valid []byte, firstRow int) bool {
	for i := len(batch) - 1; i >= 0; i-- {
		if definitions[i] == 0 {
			batch[i] = null
			bitutil.ClearBit(valid, firstRow+i)
		} else if present--; present >= 0 {
			batch[i] = batch[present]
		}
	}
	return present == 0
}

func decodeValues[T parquet.ColumnTypes](f *storedField, null T) ([]T, []byte, error) {
	values := memory.Make[T](f.file.rows())
	buffer := func(row, n int) []T { return values[row : row+n] }
	valid, err := eachBatch(f, null, buffer, func([]T) error { return nil })
	return values, valid, err
}

// decodeNumbers leaves to the library whatever the direct way does not cover, and the wording of any damage.
func decodeNumbers[T number](f *storedField, null T) ([]T, []byte, error) {
	if values, valid, ok := decodeDirectly(f, null); ok {
		return values, valid, nil
	}
	return decodeValues(f, null)
}

// decodeIntegers sign-extends or truncates each value to the width of its Arrow type.
func decodeIntegers[T int32 | int64](f *storedField, storage arrow.DataType) (arrow.Array, error) {
	values, valid, err := decodeNumbers[T](f, 0)
	data := arrow.GetBytes(values)
	if width := storage.(arrow.FixedWidthDataType).Bytes(); len(data) != width*len(values) {
		data = make([]byte, 0, width*len(values))
		for _, value := range values {
			var big [8]byte
			binary.BigEndian.PutUint64(big[:], uint64(value))
			data = appendLittleEndian(data, big[:], width)
		}
	}
	return arrays.Fixed(storage, len(values), valid, data), err
}

// appendLittleEndian appends a big-endian two's complement integer in width bytes.
func appendLittleEndian(data, big []byte, width int) []byte {
	var sign byte
	if len(big) > 0 && big[0] >= 0x80 {
		sign = 0xff
	}
	for i := range width {
		if i < len(big) {
			data = append(data, big[len(big)-1-i])
		} else {
			data = append(data, sign)
		}
	}
	return data
}

// The INT96 timestamps of Impala and Spark are nanoseconds, then a Julian day.
const (
	unixEpoch = 2440588
	dayLength = 24 * 60 * 60 * 1_000_000_000
)

func (f *storedField) decodeInt96(storage arrow.DataType) (arrow.Array, error) {
	var null parquet.Int96
	binary.LittleEndian.PutUint32(null[8:], unixEpoch)
	values, valid, err := decodeValues(f, null)
	nanoseconds := make([]int64, len(values))
	for row, value := range values {
		days := int64(binary.LittleEndian.Uint32(value[8:])) - unixEpoch
		if err == nil && max(days, -days) >= math.MaxInt64/dayLength {
			return nil, fault.New(fault.Unsupported, "",
				"row %d is outside the years 1678 to 2261, so %w", row+1, table.ErrOnlyCarried)
		}
		nanoseconds[row] = days*dayLength + int64(binary.LittleEndian.Uint64(value[:8]))
	}
	return arrays.Fixed(storage, len(values), valid, arrow.GetBytes(nanoseconds)), err
}

// decodeBytes copies each value out as it comes, because the library reuses its pages.
func decodeBytes[T parquet.ByteArray | parquet.FixedLenByteArray](
	f *storedField, storage arrow.DataType,
) (arrow.Array, error) {
	var (
		data []byte
		add  func(value []byte)
	)
	switch t := storage.(type) {
	case *arrow.DictionaryType:
		return f.decodeFactor(t)
	case arrow.DecimalType:
		add = func(value []byte) { data = appendLittleEndian(data, value, t.BitWidth()/8) }
	case arrow.FixedWidthDataType:
		if err := requireRoom(float64(t.Bytes()) * float64(f.file.rows())); err != nil {
			return nil, err
		}
		zeros := make([]byte, t.Bytes())
		add = func(value []byte) { data = append(append(data, value...), zeros[len(value):]...) }
	default:
		return f.decodeText(storage)
	}
	valid, err := eachValue[T](f, add)
	if err != nil {
		return nil, err
	}
	return arrays.Fixed(storage, f.file.rows(), valid, data), nil
}

// decodeText measures a large column before it keeps it, since a small dictionary can stand for gigabytes.
func (f *storedField) decodeText(storage arrow.DataType) (arrow.Array, error) {
	const unmeasured = 64 << 20
	var (
		data    []byte
		size    int64
		offsets = []int32{0}
	)
	valid, err := eachValue[parquet.ByteArray](f, func(value []byte) {
		size += int64(len(value))
		offsets = append(offsets, int32(size))
		if size <= unmeasured {
			data = append(data, value...)
		}
	})
	if err != nil {
		return nil, err
	}
	if size > math.MaxInt32 {
		return nil, fault.New(fault.OutOfMemory, "",
			"its text expands to %.1f GB, and a column can hold 2 GB; leave it out", float64(size)/1e9)
	}
	if size > unmeasured {
		if err := requireRoom(float64(size)); err != nil {
			return nil, err
		}
		data = make([]byte, 0, size)
		if _, err := eachValue[parquet.ByteArray](f, func(value []byte) { data = append(data, value...) }); err != nil {
			return nil, err
		}
	}
	return arrays.Fixed(storage, f.file.rows(), valid, arrow.GetBytes(offsets), data), nil
}

func requireRoom(bytes float64) error {
	return memory.Require(bytes, "decoding it", "leave it out, or use a larger machine")
}

// eachValue visits every row's bytes, which are nil for a null.
func eachValue[T parquet.ByteArray | parquet.FixedLenByteArray](f *storedField, visit func([]byte)) ([]byte, error) {
	// Values that share a prefix are each spelled out as they are read. None is longer than its chunk,
	// so that bounds a batch; and measuring them costs as much as keeping them, so it stops at the limit.
	const batchBytes = 64 << 20
	longest := f.largestPrefixedChunk()
	rows := min(f.file.rows(), format.RowsPerBatch, int(batchBytes/max(longest, 1)))
	buffer := make([]T, max(rows, 1))
	var size int64
	return eachBatch(f, nil, func(_, n int) []T { return buffer[:min(n, len(buffer))] }, func(batch []T) error {
		for _, value := range batch {
			size += int64(len(value))
			visit(value)
		}
		if longest > 0 && size > math.MaxInt32 {
			return fault.New(fault.OutOfMemory, "", "its text expands to more than the 2 GB that a column can hold; leave it out")
		}
		return nil
	})
}

// largestPrefixedChunk returns the uncompressed size of the largest chunk in DELTA_BYTE_ARRAY, or 0 if none is.
func (f *storedField) largestPrefixedChunk() (size int64) {
	for _, group := range f.file.groups {
		chunk := f.file.footer.RowGroups[group].Columns[f.leaves.from].MetaData
		if chunk == nil {
			continue // Reading it will say so.
		}
		for _, encoding := range chunk.Encodings {
			if parquet.Encoding(encoding) == parquet.Encodings.DeltaByteArray {
				size = max(size, chunk.TotalUncompressedSize, 1)
			}
		}
	}
	return size
}
