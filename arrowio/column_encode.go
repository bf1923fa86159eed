package arrowio

import (
	"errors"
	"fmt"
	"math"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
	"github.com/apache/arrow-go/v18/arrow/decimal128"
	"github.com/apache/arrow-go/v18/arrow/decimal256"
	"github.com/apache/arrow-go/v18/arrow/float16"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// allocator leaves Arrow's buffers to the garbage collector, so nothing here
// needs to release them.
var allocator = memory.NewGoAllocator()

// array stores the values in the column's own type. It is the inverse of columnOf.
func (c *Column) array() (arrow.Array, error) {
	if c.lossy {
		return nil, errors.New("its decimals have more than 15 digits, which filling it would change; store it as a float first")
	}
	if dictionary, ok := c.storage.(*arrow.DictionaryType); ok {
		indices, err := numberArray(dictionary.IndexType, c.values)
		if err != nil {
			return nil, err
		}
		levels, err := labelArray(dictionary.ValueType, len(c.levels), func(i int) (string, bool) { return c.levels[i], true })
		if err != nil {
			return nil, err
		}
		return array.NewDictionaryArray(dictionary, indices, levels), nil
	}
	if c.typ == Category {
		return labelArray(c.storage, c.Len(), func(i int) (string, bool) { return c.Label(c.values[i]), !math.IsNaN(c.values[i]) })
	}
	return numberArray(c.storage, c.values)
}

func labelArray(storage arrow.DataType, n int, label func(int) (text string, valid bool)) (arrow.Array, error) {
	builder := array.NewBuilder(allocator, storage)
	for i := range n {
		text, valid := label(i)
		if !valid {
			builder.AppendNull()
		} else if strings, ok := builder.(interface{ AppendString(string) }); ok {
			strings.AppendString(text)
		} else if err := builder.AppendValueFromString(text); err != nil {
			return nil, fmt.Errorf("%q is not a %s: %w", text, storage, err)
		}
	}
	return builder.NewArray(), nil
}

func roundTo(storage arrow.DataType, value float64) float64 {
	switch storage := storage.(type) {
	case *arrow.Float32Type:
		return float64(float32(value))
	case *arrow.Float16Type:
		return float64(float16.New(float32(value)).Float32())
	case arrow.DecimalType:
		unit := math.Pow10(int(storage.GetScale()))
		return math.Round(value*unit) / unit
	}
	return math.Round(value) + 0 // Adding zero turns −0 into 0.
}

// rangeOf returns the least and greatest values that an integer or decimal type holds.
func rangeOf(storage arrow.DataType) (low, high float64) {
	if decimal, ok := storage.(arrow.DecimalType); ok {
		high = (min(math.Pow10(int(decimal.GetPrecision())), largestExactDecimal) - 1) / math.Pow10(int(decimal.GetScale()))
		return -high, high
	}
	size := math.Ldexp(1, storage.(arrow.FixedWidthDataType).BitWidth())
	if arrow.IsUnsignedInteger(storage.ID()) {
		return 0, min(size-1, largestExactInteger)
	}
	return -min(size/2, largestExactInteger), min(size/2-1, largestExactInteger)
}

func numberArray(storage arrow.DataType, values []float64) (arrow.Array, error) {
	unit := 1.0
	if decimal, ok := storage.(arrow.DecimalType); ok {
		unit = math.Pow10(int(decimal.GetScale()))
	}
	if arrow.IsInteger(storage.ID()) || arrow.IsDecimal(storage.ID()) {
		low, high := rangeOf(storage)
		for row, value := range values {
			if !math.IsNaN(value) && (value < low || value > high || roundTo(storage, value) != value) {
				return nil, fmt.Errorf("row %d: its type, %s, cannot hold %v; store the column as a float", row+1, storage, value)
			}
		}
	}
	digits := func(value float64) int64 { return int64(math.Round(value * unit)) }
	var data []byte
	switch storage.ID() {
	case arrow.FLOAT64:
		data = arrow.GetBytes(values)
	case arrow.FLOAT32:
		data = pack(values, func(v float64) float32 { return float32(v) })
	case arrow.FLOAT16:
		data = pack(values, func(v float64) float16.Num { return float16.New(float32(v)) })
	case arrow.BOOL:
		data = bitmap(len(values), func(i int) bool { return values[i] == 1 })
	case arrow.INT8, arrow.UINT8:
		data = pack(values, func(v float64) uint8 { return uint8(digits(v)) })
	case arrow.INT16, arrow.UINT16:
		data = pack(values, func(v float64) uint16 { return uint16(digits(v)) })
	case arrow.INT32, arrow.UINT32, arrow.DECIMAL32:
		data = pack(values, func(v float64) uint32 { return uint32(digits(v)) })
	case arrow.INT64, arrow.UINT64, arrow.DECIMAL64:
		data = pack(values, digits)
	case arrow.DECIMAL128:
		data = pack(values, func(v float64) decimal128.Num { return decimal128.FromI64(digits(v)) })
	case arrow.DECIMAL256:
		data = pack(values, func(v float64) decimal256.Num { return decimal256.FromI64(digits(v)) })
	default:
		return nil, fmt.Errorf("numbers cannot be stored as %s", storage)
	}
	return fixedArray(storage, len(values), bitmap(len(values), func(i int) bool { return !math.IsNaN(values[i]) }), data), nil
}

func pack[T arrow.FixedWidthType](values []float64, convert func(float64) T) []byte {
	packed := make([]T, len(values))
	for i, value := range values {
		if !math.IsNaN(value) {
			packed[i] = convert(value)
		}
	}
	return arrow.GetBytes(packed)
}

func bitmap(n int, set func(int) bool) []byte {
	bits := make([]byte, bitutil.BytesForBits(int64(n)))
	for i := range n {
		if set(i) {
			bitutil.SetBit(bits, i)
		}
	}
	return bits
}

// fixedArray wraps a validity bitmap, nil if all are valid, and the data buffers.
func fixedArray(storage arrow.DataType, n int, valid []byte, data ...[]byte) arrow.Array {
	buffers, nulls := []*memory.Buffer{nil}, 0
	if valid != nil {
		buffers[0], nulls = memory.NewBufferBytes(valid), n-bitutil.CountSetBits(valid, 0, n)
	}
	for _, bytes := range data {
		buffers = append(buffers, memory.NewBufferBytes(bytes))
	}
	return array.MakeFromData(array.NewData(storage, n, buffers, nil, nulls, 0))
}
