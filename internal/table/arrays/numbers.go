package arrays

import (
	"fmt"
	"math"
	"math/big"
	"strconv"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/decimal128"
	"github.com/apache/arrow-go/v18/arrow/decimal256"
	"github.com/apache/arrow-go/v18/arrow/float16"

	"github.com/mi/mi/fault"
)

// FromNumbers stores numbers in a type, with a null for each NaN. It refuses a number that an
// integer or decimal type would change. An array of float64 shares the slice.
func FromNumbers(storage arrow.DataType, values []float64) (arrow.Array, error) {
	unit := 1.0
	if decimal, ok := storage.(arrow.DecimalType); ok {
		unit = math.Pow10(int(decimal.GetScale()))
	}
	if arrow.IsInteger(storage.ID()) || arrow.IsDecimal(storage.ID()) {
		low, high := Range(storage)
		for row, value := range values {
			if !math.IsNaN(value) && (value < low || value > high || Round(storage, value) != value) {
				return nil, fault.New(fault.InvalidData, "",
					"row %d: its type, %s, cannot hold %v; store the column as a float", row+1, storage, value)
			}
		}
	}
	digits := func(value float64) int64 { return int64(math.Round(value * unit)) }
	var data []byte
	switch storage.ID() {
	case arrow.FLOAT64:
		data = arrow.GetBytes(values)
	case arrow.FLOAT32:
		data = Pack(values, func(v float64) float32 { return float32(v) })
	case arrow.FLOAT16:
		data = Pack(values, func(v float64) float16.Num { return float16.New(float32(v)) })
	case arrow.BOOL:
		data = Bitmap(len(values), func(i int) bool { return values[i] == 1 })
	case arrow.INT8, arrow.UINT8:
		data = Pack(values, func(v float64) uint8 { return uint8(digits(v)) })
	case arrow.INT16, arrow.UINT16:
		data = Pack(values, func(v float64) uint16 { return uint16(digits(v)) })
	case arrow.INT32, arrow.UINT32, arrow.DECIMAL32:
		data = Pack(values, func(v float64) uint32 { return uint32(digits(v)) })
	case arrow.INT64, arrow.UINT64, arrow.DECIMAL64:
		data = Pack(values, digits)
	case arrow.DECIMAL128:
		data = Pack(values, func(v float64) decimal128.Num {
			if isLong(v, unit) {
				return decimal128.FromBigInt(longDigits(v, storage))
			}
			return decimal128.FromI64(digits(v))
		})
	case arrow.DECIMAL256:
		data = Pack(values, func(v float64) decimal256.Num {
			if isLong(v, unit) {
				return decimal256.FromBigInt(longDigits(v, storage))
			}
			return decimal256.FromI64(digits(v))
		})
	default:
		return nil, fmt.Errorf("numbers cannot be stored as %s", storage)
	}
	return Fixed(storage, len(values), Present(values), data), nil
}

// isLong reports whether a decimal with that many units to 1 has room for all the digits of a float64.
func isLong(value, unit float64) bool { return math.Abs(value*unit) >= LargestExactDecimal }

// longDigits returns the unscaled decimal of a number's shortest spelling, so that 0.1 gains no stray digits.
func longDigits(value float64, storage arrow.DataType) *big.Int {
	scale := storage.(arrow.DecimalType).GetScale()
	scaled, _ := new(big.Rat).SetString(fmt.Sprintf("%se%d", strconv.FormatFloat(value, 'f', -1, 64), scale))
	digits, _ := new(big.Int).SetString(scaled.FloatString(0), 10) // Both are spelled as numbers.
	return digits
}

// Present returns the validity bitmap of numbers in which NaN means missing.
func Present(values []float64) []byte {
	return Bitmap(len(values), func(i int) bool { return !math.IsNaN(values[i]) })
}

// Round returns the nearest number that a type other than float64 has the precision for.
func Round(storage arrow.DataType, value float64) float64 {
	switch storage := storage.(type) {
	case *arrow.Float32Type:
		return float64(float32(value))
	case *arrow.Float16Type:
		return float64(float16.New(float32(value)).Float32())
	case arrow.DecimalType:
		unit := math.Pow10(int(storage.GetScale()))
		if isLong(value, unit) {
			return value
		}
		return math.Round(value*unit) / unit
	}
	return math.Round(value) + 0 // Adding zero turns −0 into 0.
}

// Range returns the least and greatest values that an integer or decimal type holds.
func Range(storage arrow.DataType) (low, high float64) {
	if decimal, ok := storage.(arrow.DecimalType); ok {
		digits := min(math.Pow10(int(decimal.GetPrecision())), LargestExactDecimal) - 1
		beyond := math.Pow10(max(int(decimal.GetPrecision())-15, 0)) // A float64 can spell only 15 nines.
		high = digits * beyond / math.Pow10(int(decimal.GetScale()))
		return -high, high
	}
	size := math.Ldexp(1, storage.(arrow.FixedWidthDataType).BitWidth())
	if arrow.IsUnsignedInteger(storage.ID()) {
		return 0, min(size-1, LargestExactInteger)
	}
	return -min(size/2, LargestExactInteger), min(size/2-1, LargestExactInteger)
}

// FromTicks stores the integers of a type of date or time, which has 32 or 64 bits.
func FromTicks(storage arrow.DataType, valid []byte, ticks []int64) arrow.Array {
	if storage.(arrow.FixedWidthDataType).BitWidth() == 64 {
		return Fixed(storage, len(ticks), valid, arrow.GetBytes(ticks))
	}
	narrow := make([]int32, len(ticks))
	for i, tick := range ticks {
		narrow[i] = int32(tick)
	}
	return Fixed(storage, len(ticks), valid, arrow.GetBytes(narrow))
}
