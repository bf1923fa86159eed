package table

import (
	"fmt"
	"math"
	"strconv"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/table/arrays"
)

// Type says what a column's values mean.
type Type uint8

// The types of column.
const (
	Other    Type = iota // lists and the like: carried through, with no values to compute on
	Float                // floating-point and decimal numbers
	Integer              // whole numbers; dates and times too, which have a Scale
	Boolean              // 0 and 1
	Category             // positions in Levels: text, factors, and integers too long for a float64
)

// Column is a named vector. Every value is a float64, and NaN means missing.
//
// Its fields must stay unexported, since arrowio.Column has the same ones.
type Column struct {
	field    arrow.Field    // as declared
	storage  arrow.DataType // what Array builds
	stored   Encoded        // its origin, whose physical type a filled copy keeps
	cells    *Cells         // its text, if it was read as text and has not changed
	typ      Type
	values   []float64
	levels   []string
	time     timing         // zero unless it holds dates or times
	decimals []longDecimals // nil unless some stored value cannot be had back from its float64
}

func newColumn(name string, typ Type, storage arrow.DataType, values []float64) *Column {
	field := arrow.Field{Name: name, Type: storage, Nullable: true}
	return &Column{field: field, storage: storage, typ: typ, values: values}
}

// Floats returns a column of numbers. Like Integers, Booleans and Categories it keeps
// the slice, which must not change afterwards.
func Floats(name string, values []float64) *Column {
	return newColumn(name, Float, arrow.PrimitiveTypes.Float64, values)
}

// Integers returns a column of whole numbers.
func Integers(name string, values []float64) *Column {
	return newColumn(name, Integer, arrow.PrimitiveTypes.Int64, values)
}

// Booleans returns a column of zeros and ones.
func Booleans(name string, values []float64) *Column {
	return newColumn(name, Boolean, arrow.FixedWidthTypes.Boolean, values)
}

// Categories returns a column whose values are positions in levels. If ordered, they are a ranking.
func Categories(name string, values []float64, levels []string, ordered bool) *Column {
	return CategoriesOf(arrow.BinaryTypes.String, name, values, levels, ordered)
}

// CategoriesOf is Categories for levels that are stored in some other type than text.
func CategoriesOf(levelType arrow.DataType, name string, values []float64, levels []string, ordered bool) *Column {
	storage := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: levelType, Ordered: ordered}
	column := newColumn(name, Category, storage, values)
	column.levels = levels
	return column
}

// Name returns the column's name.
func (c *Column) Name() string { return c.field.Name }

// Type returns the column's type.
func (c *Column) Type() Type { return c.typ }

// Storage returns the type in which the values are written.
func (c *Column) Storage() arrow.DataType { return c.storage }

// Lossy reports whether some stored value cannot be had back from its float64.
func (c *Column) Lossy() bool { return len(c.decimals) > 0 }

// Len returns the number of values.
func (c *Column) Len() int { return len(c.values) }

// Values returns the values, which the caller must not change.
func (c *Column) Values() []float64 { return c.values }

// Levels returns the labels of a Category: in the order that the file
// declares, and otherwise sorted.
func (c *Column) Levels() []string { return c.levels }

// Ordered reports whether the file declares the levels to be a ranking.
func (c *Column) Ordered() bool {
	dictionary, ok := c.storage.(*arrow.DictionaryType)
	return ok && dictionary.Ordered
}

// Label returns a value of this column as text; "" if it is missing, or is no level.
func (c *Column) Label(value float64) string {
	switch {
	case math.IsNaN(value), c.typ == Category && !(value >= 0 && value < float64(len(c.levels))):
		return ""
	case c.typ == Category:
		return c.levels[int(value)]
	case c.typ == Boolean:
		return strconv.FormatBool(value != 0)
	case c.time.scale.IsTime():
		return c.time.scale.Format(value)
	}
	bits := 64
	if c.storage.ID() == arrow.FLOAT32 {
		bits = 32
	}
	if size := math.Abs(value); size != 0 && (size < 1e-5 || size >= 1e21) {
		return strconv.FormatFloat(value, 'e', -1, bits)
	}
	return strconv.FormatFloat(value, 'f', -1, bits)
}

// WithValues returns a column with the same name, stored type, levels and
// metadata, holding other values.
func (c *Column) WithValues(values []float64) *Column {
	changed := *c
	changed.values = values
	changed.cells = nil
	return &changed
}

// Widened is WithValues for a column that must become float64 to hold them.
func (c *Column) Widened(values []float64) *Column {
	wide := Floats(c.Name(), values)
	wide.field.Metadata = c.field.Metadata
	return wide
}

// Round returns the nearest value that the column's stored type can hold in
// precision, though not necessarily in range. A date or time keeps the column's evident resolution.
func (c *Column) Round(value float64) float64 {
	if c.storesTime() && !math.IsNaN(value) && !math.IsInf(value, 0) {
		return c.time.resolution()(value)
	}
	if c.storage.ID() == arrow.FLOAT64 {
		return value
	}
	return arrays.Round(c.storage, value)
}

// Narrow returns a number as a column of narrow floats would hold it, so that the
// two can be compared. For any other column it is the number itself.
func (c *Column) Narrow(value float64) float64 {
	if arrow.IsFloating(c.storage.ID()) {
		return c.Round(value)
	}
	return value
}

// StorageRange returns the least and greatest numbers that the column's stored type can hold.
func (c *Column) StorageRange() (low, high float64) {
	switch id := c.storage.ID(); {
	case c.storesTime():
		return c.timeRange()
	case arrow.IsInteger(id) || arrow.IsDecimal(id):
		return arrays.Range(c.storage)
	case id == arrow.FLOAT16:
		return -65504, 65504
	}
	return math.Inf(-1), math.Inf(1)
}

// Check returns an error unless the column can be one of a table of so many rows.
func (c *Column) Check(rows int) error {
	switch {
	case c.typ == Other:
		return fmt.Errorf("column %q has no values to put in a table", c.Name())
	case len(c.values) != rows:
		return fmt.Errorf("column %q has %d values for %d rows", c.Name(), len(c.values), rows)
	case c.typ == Float || c.typ == Integer:
		return nil
	}
	limit := float64(len(c.levels))
	if c.typ == Boolean {
		limit = 2
	}
	for row, value := range c.values {
		if code := uint32(value); (float64(code) != value || value >= limit) && !math.IsNaN(value) {
			return fmt.Errorf("column %q, row %d: %v is not the position of one of its %v levels",
				c.Name(), row+1, value, limit)
		}
	}
	return nil
}
