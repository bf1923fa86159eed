package table

import (
	"math"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/table/arrays"
)

// CellSource is a column of a text file that stays in the file until it is asked for, and is then
// parsed straight into its values. It holds no dates.
type CellSource interface {
	// Want says that the column is about to be asked for, so that it can be read together with others.
	Want()
	// Column returns the values, typed as Cells.Array would type them.
	Column() (*Column, error)
	// Cells returns the text, without going back to the file. Column must have returned
	// something other than whole numbers, whose spelling is not kept.
	Cells() *Cells
}

// DeferredCells returns cells that only Array, Text and IsEmpty can see. To the other methods they have no rows.
func DeferredCells(source CellSource, empty bool) Cells { return Cells{source: source, filled: !empty} }

// want tells the sources of the named columns that they are about to be asked for.
func (t *Table) want(names []string) {
	for _, name := range names {
		if i, ok := t.index[name]; ok && t.entries[i].cells.deferred() {
			t.entries[i].cells.source.Want()
		}
	}
}

func (c *Cells) deferred() bool { return c != nil && c.source != nil }

// deferredColumn is ColumnOf(field, c.Array()), without the array.
func (c *Cells) deferredColumn(field arrow.Field) (*Column, error) {
	parsed, err := c.source.Column()
	if err != nil {
		return nil, err
	}
	column := *parsed
	column.field = field
	column.field.Type = parsed.storage
	column.cells = c
	if column.typ == Integer {
		column.time.scale = periodOf(field)
	}
	return &column, nil
}

func (c *Cells) deferredArray() (arrow.Array, error) {
	column, err := c.source.Column()
	if err != nil {
		return nil, err
	}
	if column.typ != Float && column.typ != Integer {
		return c.source.Cells().Array()
	}
	values := column.values
	valid := arrays.Bitmap(len(values), func(row int) bool { return !math.IsNaN(values[row]) })
	data := arrow.GetBytes(values)
	if column.typ == Integer {
		data = arrays.Pack(values, func(value float64) int64 { return int64(value) })
	}
	return arrays.Fixed(column.storage, len(values), valid, data), nil
}

// ParseNumber reads a cell that a column of floats could hold. It is whole if a column of integers could too.
func ParseNumber(cell string) (value float64, whole, ok bool) {
	value, ok = parseFloat(cell)
	if ok && value == math.Trunc(value) {
		_, whole = parseInteger(cell)
	}
	return value, whole, ok
}
