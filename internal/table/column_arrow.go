package table

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/internal/table/arrays"
)

// ColumnOf returns the view of an Arrow array that models and estimands use.
func ColumnOf(field arrow.Field, values arrow.Array) *Column {
	field.Nullable = true
	if field.Type == nil {
		field.Type = values.DataType()
	}
	c := &Column{field: field, storage: values.DataType(), typ: Float}
	switch a := values.(type) {
	case *array.Float64:
		c.values = float64Values(a)
	case *array.Float32:
		c.values = arrays.Floats(a, func(i int) float64 { return float64(a.Value(i)) })
	case *array.Float16:
		c.values = arrays.Floats(a, func(i int) float64 { return float64(a.Value(i).Float32()) })
	case *array.Null:
		c.storage = arrow.PrimitiveTypes.Float64
		c.values = slices.Repeat([]float64{math.NaN()}, a.Len())
	case *array.Boolean:
		c.typ = Boolean
		c.values = arrays.Floats(a, func(i int) float64 { return indicator(a.Value(i)) })
	case *array.Dictionary:
		c.setDictionary(a)
	default:
		scale, ticksPerUnit := ScaleOf(a.DataType())
		switch id := a.DataType().ID(); {
		case scale.IsTime():
			c.setTimes(a, scale, ticksPerUnit)
		case arrow.IsInteger(id):
			c.setIntegers(a)
		case arrow.IsDecimal(id):
			c.setDecimals(a)
		case arrays.Text(a) != nil:
			c.setLabels(a, arrays.Text(a), strings.Compare)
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

// float64Values shares the array's memory when its null slots already hold NaN,
// as our own decoders arrange.
func float64Values(a *array.Float64) []float64 {
	values := a.Float64Values()
	if a.NullN() > 0 {
		for i, value := range values {
			if a.IsNull(i) && !math.IsNaN(value) {
				return arrays.Floats(a, a.Value)
			}
		}
	}
	return values
}

func (c *Column) setIntegers(a arrow.Array) {
	integer := arrays.Integers(a)
	unsigned := arrow.IsUnsignedInteger(a.DataType().ID())
	exact := true
	c.typ = Integer
	c.values = arrays.Floats(a, func(i int) float64 {
		value := integer(i)
		if value > arrays.LargestExactInteger || value < -arrays.LargestExactInteger || unsigned && value < 0 {
			exact = false
		}
		return float64(value)
	})
	if !exact {
		// As numbers, neighbouring identifiers would merge.
		c.setLabels(a, a.ValueStr, func(x, y string) int { return cmp.Or(len(x)-len(y), strings.Compare(x, y)) })
		return
	}
	c.time.scale = periodOf(c.field)
}

// setLabels makes categories of the distinct labels, sorted. Bytes that are not UTF-8 are no labels.
func (c *Column) setLabels(a arrow.Array, label func(int) string, compare func(x, y string) int) {
	seen := LevelSet{}
	codes := arrays.Floats(a, func(i int) float64 { return float64(seen.Add(label(i))) })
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
	label := arrays.Labels(dictionary)
	var seen LevelSet
	codes := arrays.Floats(dictionary, func(i int) float64 { return float64(seen.Add(label(i))) })
	c.typ, c.levels = Category, seen.levels
	c.values = arrays.Floats(a, func(i int) float64 { return codes[a.GetValueIndex(i)] })
}

// Array stores the values in the column's own type. It is the inverse of ColumnOf.
func (c *Column) Array() (arrow.Array, error) {
	if c.Lossy() {
		return c.decimalArray()
	}
	if dictionary, ok := c.storage.(*arrow.DictionaryType); ok {
		indices, err := arrays.FromNumbers(dictionary.IndexType, c.values)
		if err != nil {
			return nil, err
		}
		levels, err := arrays.FromLabels(dictionary.ValueType, len(c.levels), func(i int) (string, bool) {
			return c.levels[i], true
		})
		if err != nil {
			return nil, err
		}
		return array.NewDictionaryArray(dictionary, indices, levels), nil
	}
	if c.storesTime() {
		return c.timeArray()
	}
	if c.typ == Category {
		return arrays.FromLabels(c.storage, c.Len(), func(i int) (string, bool) {
			return c.Label(c.values[i]), !math.IsNaN(c.values[i])
		})
	}
	return arrays.FromNumbers(c.storage, c.values)
}
