package arrowio

import (
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
)

// Type says what a column's values mean.
type Type uint8

// The types of column.
const (
	Other    Type = Type(table.Other)    // lists and the like: carried through, with no values to compute on
	Float    Type = Type(table.Float)    // floating-point and decimal numbers
	Integer  Type = Type(table.Integer)  // whole numbers
	Boolean  Type = Type(table.Boolean)  // 0 and 1
	Category Type = Type(table.Category) // positions in Levels: text, factors, and integers too long for a float64
)

// Column is a named vector. Every value is a float64, and NaN means missing.
type Column table.Column

func (c *Column) inner() *table.Column { return (*table.Column)(c) }

func innerColumns(columns []*Column) []*table.Column {
	inner := make([]*table.Column, len(columns))
	for i, column := range columns {
		inner[i] = column.inner()
	}
	return inner
}

func outerColumn(c *table.Column, err error) (*Column, error) {
	return (*Column)(c), coded(fault.InvalidData, err)
}

// Floats returns a column of numbers. Like Integers, Booleans and Categories it keeps
// the slice, which must not change afterwards.
func Floats(name string, values []float64) *Column { return (*Column)(table.Floats(name, values)) }

// Integers returns a column of whole numbers.
func Integers(name string, values []float64) *Column {
	return (*Column)(table.Integers(name, values))
}

// Booleans returns a column of zeros and ones.
func Booleans(name string, values []float64) *Column {
	return (*Column)(table.Booleans(name, values))
}

// Categories returns a column whose values are positions in levels. Parquet and
// Arrow files keep the order of the levels, and whether it is a ranking.
func Categories(name string, values []float64, levels []string, ordered bool) *Column {
	return (*Column)(table.Categories(name, values, levels, ordered))
}

// Name returns the column's name.
func (c *Column) Name() string { return c.inner().Name() }

// Type returns the column's type.
func (c *Column) Type() Type { return Type(c.inner().Type()) }

// IsTime reports whether the column holds dates, times or durations, which Label prints as such.
// Its values are days since 1970-01-01, or seconds since then, since midnight or in all; Stata's
// weeks, months, quarters and half-years count from 1960. Its type is Integer, or Float if any has a fraction.
func (c *Column) IsTime() bool { return c.inner().Scale().IsTime() }

// Len returns the number of values.
func (c *Column) Len() int { return c.inner().Len() }

// Values returns the values, which the caller must not change.
func (c *Column) Values() []float64 { return c.inner().Values() }

// Levels returns the labels of a Category: in the order that the file
// declares, and otherwise sorted.
func (c *Column) Levels() []string { return c.inner().Levels() }

// Ordered reports whether the file declares the levels to be a ranking.
func (c *Column) Ordered() bool { return c.inner().Ordered() }

// Label returns a value of this column as text; "" if it is missing, or is no level.
func (c *Column) Label(value float64) string { return c.inner().Label(value) }

// WithValues returns a column with the same name, stored type, levels and
// metadata, holding other values.
func (c *Column) WithValues(values []float64) *Column {
	return (*Column)(c.inner().WithValues(values))
}

// Widened is WithValues for a column that must become float64 to hold them.
func (c *Column) Widened(values []float64) *Column { return (*Column)(c.inner().Widened(values)) }

// Round returns the nearest value that the column's stored type can hold in
// precision, though not necessarily in range. A date or time keeps the column's evident resolution.
func (c *Column) Round(value float64) float64 { return c.inner().Round(value) }

// Narrow returns a number as a column of narrow floats would hold it, so that the
// two can be compared. For any other column it is the number itself.
func (c *Column) Narrow(value float64) float64 { return c.inner().Narrow(value) }

// StorageRange returns the least and greatest numbers that the column's stored type can hold.
func (c *Column) StorageRange() (low, high float64) { return c.inner().StorageRange() }

// AsLabels returns the column for use as categories. That is the column itself,
// unless it came from a text file in which numbers such as 1.1 and 1.10 are
// spelled apart; then it is the text.
func (c *Column) AsLabels() *Column { return (*Column)(c.inner().AsLabels()) }

// WithMissingCodes returns the column with the given codes made missing. A column from a
// text file is typed afresh, since a code may be all that kept it from being numbers.
func (c *Column) WithMissingCodes(codes []string) *Column {
	return (*Column)(c.inner().WithMissingCodes(codes))
}

// Ranked returns a column of categories as an ordered factor with the given levels,
// which must include every value.
func (c *Column) Ranked(levels []string) (*Column, error) {
	return outerColumn(c.inner().Ranked(levels))
}

// Pruned returns the column without the levels that no row has, so that a file of it
// holds no trace of them.
func (c *Column) Pruned() *Column { return (*Column)(c.inner().Pruned()) }

// FilledFrom returns the column with each of its nulls replaced by the other's value.
func (c *Column) FilledFrom(other *Column) (*Column, error) {
	return outerColumn(c.inner().FilledFrom(other.inner()))
}

// Renamed returns the column under another name.
func (c *Column) Renamed(name string) *Column { return (*Column)(c.inner().Renamed(name)) }

// Description returns the variable's label, if its file gave it one.
func (c *Column) Description() string { return c.inner().Description() }

// FullyLabelled reports whether the column is numbers that each have a value label, and so are likely to be codes.
func (c *Column) FullyLabelled() bool { return c.inner().FullyLabelled() }

// HoldsMissingCodes reports whether the column is some variable's CodesColumn.
func (c *Column) HoldsMissingCodes() bool { return c.inner().HoldsMissingCodes() }

// CodesColumn names the column that tells a variable's extended missing values apart.
func CodesColumn(variable string) string { return table.CodesColumn(variable) }
