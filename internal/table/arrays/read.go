package arrays

import (
	"math"
	"math/big"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/internal/base/memory"
)

// Floats returns a number for each slot: the given value, or NaN for a null.
func Floats(a arrow.Array, value func(int) float64) []float64 {
	values := memory.Make[float64](a.Len())
	complete := a.NullN() == 0
	for i := range values {
		if complete || a.IsValid(i) {
			values[i] = value(i)
		} else {
			values[i] = math.NaN()
		}
	}
	return values
}

// Labels returns the reader of any array as text.
func Labels(a arrow.Array) func(int) string {
	if text := Text(a); text != nil {
		return text
	}
	return a.ValueStr
}

// Text returns the reader of a string or binary array, or nil for any other.
func Text(a arrow.Array) func(int) string {
	switch a := a.(type) {
	case interface{ Value(int) string }:
		return a.Value
	case interface{ ValueString(int) string }:
		return a.ValueString
	}
	return nil
}

// Integers returns the reader of an array that is stored as integers, or nil
// for any other. A uint64 keeps its bits.
func Integers(a arrow.Array) func(int) int64 {
	switch a.DataType().ID() {
	case arrow.INT8:
		return readerOf[int8](a)
	case arrow.INT16:
		return readerOf[int16](a)
	case arrow.INT32, arrow.DATE32, arrow.TIME32, arrow.DECIMAL32:
		return readerOf[int32](a)
	case arrow.INT64, arrow.UINT64, arrow.DATE64, arrow.TIME64, arrow.TIMESTAMP, arrow.DURATION, arrow.DECIMAL64:
		return readerOf[int64](a)
	case arrow.UINT8:
		return readerOf[uint8](a)
	case arrow.UINT16:
		return readerOf[uint16](a)
	case arrow.UINT32:
		return readerOf[uint32](a)
	default:
		return nil
	}
}

type storedInteger interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

func readerOf[T storedInteger](a arrow.Array) func(int) int64 {
	values := arrow.GetValues[T](a.Data(), 1)
	return func(i int) int64 { return int64(values[i]) }
}

// Unscaled returns the reader of a decimal array's digits.
func Unscaled(a arrow.Array) func(int) *big.Int {
	switch a := a.(type) {
	case *array.Decimal128:
		return func(i int) *big.Int { return a.Value(i).BigInt() }
	case *array.Decimal256:
		return func(i int) *big.Int { return a.Value(i).BigInt() }
	}
	integer := Integers(a)
	return func(i int) *big.Int { return big.NewInt(integer(i)) }
}
