package arrowio

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
)

const (
	largestExactInteger = 1 << 53
	// Any 15 decimal digits survive the trip through a float64.
	largestExactDecimal = 1e15
)

// columnOf returns the view of an Arrow array that models and estimands use.
func columnOf(field arrow.Field, values arrow.Array) *Column {
	field.Nullable = true
	if field.Type == nil {
		field.Type = values.DataType()
	}
	c := &Column{field: field, storage: values.DataType(), typ: Float}
	switch a := values.(type) {
	case *array.Float64:
		c.values = float64Values(a)
	case *array.Float32:
		c.values = floatsOf(a, func(i int) float64 { return float64(a.Value(i)) })
	case *array.Float16:
		c.values = floatsOf(a, func(i int) float64 { return float64(a.Value(i).Float32()) })
	case *array.Null:
		c.storage, c.values = arrow.PrimitiveTypes.Float64, slices.Repeat([]float64{math.NaN()}, a.Len())
	case *array.Boolean:
		c.typ, c.values = Boolean, floatsOf(a, func(i int) float64 { return indicator(a.Value(i)) })
	case *array.Dictionary:
		c.setDictionary(a)
	default:
		switch id := a.DataType().ID(); {
		case arrow.IsInteger(id):
			c.setIntegers(a)
		case arrow.IsDecimal(id):
			c.setDecimals(a)
		case textOf(a) != nil:
			c.setLabels(a, textOf(a), strings.Compare)
		default:
			c.typ = Other
		}
	}
	return c
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func floatsOf(a arrow.Array, value func(int) float64) []float64 {
	values := make([]float64, a.Len())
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

// float64Values shares the array's memory when its null slots already hold NaN,
// as our own decoders arrange.
func float64Values(a *array.Float64) []float64 {
	values := a.Float64Values()
	if a.NullN() > 0 {
		for i, value := range values {
			if a.IsNull(i) && !math.IsNaN(value) {
				return floatsOf(a, a.Value)
			}
		}
	}
	return values
}

func (c *Column) setIntegers(a arrow.Array) {
	integer := integersOf(a)
	unsigned := arrow.IsUnsignedInteger(a.DataType().ID())
	exact := true
	c.typ = Integer
	c.values = floatsOf(a, func(i int) float64 {
		value := integer(i)
		if value > largestExactInteger || value < -largestExactInteger || unsigned && value < 0 {
			exact = false
		}
		return float64(value)
	})
	if !exact {
		// As numbers, neighbouring identifiers would merge.
		c.setLabels(a, a.ValueStr, func(x, y string) int { return cmp.Or(len(x)-len(y), strings.Compare(x, y)) })
	}
}

func (c *Column) setDecimals(a arrow.Array) {
	unscaled := unscaledOf(a)
	unit := math.Pow10(int(a.DataType().(arrow.DecimalType).GetScale()))
	c.values = floatsOf(a, func(i int) float64 {
		value, _ := unscaled(i).Float64()
		c.lossy = c.lossy || math.Abs(value) >= largestExactDecimal
		return value / unit
	})
}

func (c *Column) setLabels(a arrow.Array, label func(int) string, compare func(x, y string) int) {
	seen := levelSet{}
	codes := floatsOf(a, func(i int) float64 { return float64(seen.add(label(i))) })
	if slices.ContainsFunc(seen.levels, func(level string) bool { return !utf8.ValidString(level) }) {
		c.typ, c.values = Other, nil
		return
	}
	sorted := slices.SortedFunc(slices.Values(seen.levels), compare)
	rank := make([]float64, len(sorted))
	for position, level := range sorted {
		rank[seen.codes[level]] = float64(position)
	}
	for i, code := range codes {
		if !math.IsNaN(code) {
			codes[i] = rank[int(code)]
		}
	}
	c.typ, c.values, c.levels = Category, codes, sorted
}

// setDictionary keeps the declared order. A dictionary may hold nulls and
// repeated entries.
func (c *Column) setDictionary(a *array.Dictionary) {
	dictionary := a.Dictionary()
	label, seen := labelsOf(dictionary), levelSet{}
	codes := floatsOf(dictionary, func(i int) float64 { return float64(seen.add(label(i))) })
	c.typ, c.levels = Category, seen.levels
	c.values = floatsOf(a, func(i int) float64 { return codes[a.GetValueIndex(i)] })
}

// levelSet numbers labels in order of first appearance.
type levelSet struct {
	codes  map[string]int
	levels []string
}

func (s *levelSet) add(label string) int {
	code, ok := s.codes[label]
	if !ok {
		if s.codes == nil {
			s.codes = map[string]int{}
		}
		// The label may point into a buffer that is large, or about to be reused.
		label = strings.Clone(label)
		code = len(s.levels)
		s.codes[label] = code
		s.levels = append(s.levels, label)
	}
	return code
}

func labelsOf(a arrow.Array) func(int) string {
	if text := textOf(a); text != nil {
		return text
	}
	return a.ValueStr
}

// textOf returns the reader of a string or binary array, or nil for any other.
func textOf(a arrow.Array) func(int) string {
	switch a := a.(type) {
	case interface{ Value(int) string }:
		return a.Value
	case interface{ ValueString(int) string }:
		return a.ValueString
	}
	return nil
}

// integersOf returns the reader of an array that is stored as integers, or nil
// for any other. A uint64 keeps its bits.
func integersOf(a arrow.Array) func(int) int64 {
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

// unscaledOf returns the reader of a decimal array's digits.
func unscaledOf(a arrow.Array) func(int) *big.Int {
	switch a := a.(type) {
	case *array.Decimal128:
		return func(i int) *big.Int { return a.Value(i).BigInt() }
	case *array.Decimal256:
		return func(i int) *big.Int { return a.Value(i).BigInt() }
	}
	integer := integersOf(a)
	return func(i int) *big.Int { return big.NewInt(integer(i)) }
}
