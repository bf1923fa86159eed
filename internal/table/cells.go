package table

import (
	"math"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/internal/table/arrays"
)

// Cells is a column as a person typed it. A missing cell is empty.
type Cells struct {
	text  []byte  // every cell, end to end
	ends  []int32 // of each cell in text
	dates *Dates  // nil unless ReadDates was called

	source CellSource // in place of text and ends, for DeferredCells
	filled bool       // whether the source has a cell that is not missing
}

// IsEmpty reports whether every cell is missing.
func (c *Cells) IsEmpty() bool { return len(c.text) == 0 && !c.filled }

// Len returns the number of rows.
func (c *Cells) Len() int { return len(c.ends) }

// At returns the text of a row, which the caller must not change.
func (c *Cells) At(row int) []byte {
	var start int32
	if row > 0 {
		start = c.ends[row-1]
	}
	return c.text[start:c.ends[row]]
}

// withoutDates returns the cells as they were before ReadDates.
func (c *Cells) withoutDates() *Cells {
	plain := *c
	plain.dates = nil
	return &plain
}

// Bytes returns the text of every cell, end to end.
func (c *Cells) Bytes() []byte { return c.text }

// Add appends a row.
func (c *Cells) Add(cell string) {
	c.text = append(c.text, cell...)
	c.ends = append(c.ends, int32(len(c.text)))
}

// Array gives the column the narrowest type that loses nothing.
func (c *Cells) Array() (arrow.Array, error) {
	if c.deferred() {
		return c.deferredArray()
	}
	if len(c.text) > math.MaxInt32 {
		return nil, arrays.ErrTextTooLong
	}
	if d := c.dates; d != nil && (d.values != nil || d.ambiguous != nil) {
		return d.values, d.ambiguous
	}
	labels := c.Text()
	rows, cell, valid := labels.Len(), labels.Value, labels.NullBitmapBytes()
	if values, ok := parseAll(rows, cell, 0, parseInteger); ok && len(c.text) > 0 {
		return arrays.Fixed(arrow.PrimitiveTypes.Int64, rows, valid, arrow.GetBytes(values)), nil
	}
	if values, ok := parseAll(rows, cell, math.NaN(), parseFloat); ok {
		return arrays.Fixed(arrow.PrimitiveTypes.Float64, rows, valid, arrow.GetBytes(values)), nil
	}
	if values, ok := parseAll(rows, cell, false, parseBoolean); ok {
		bits := arrays.Bitmap(rows, func(row int) bool { return values[row] })
		return arrays.Fixed(arrow.FixedWidthTypes.Boolean, rows, valid, bits), nil
	}
	return labels, nil
}

// Text returns the cells as they are spelled.
func (c *Cells) Text() *array.String {
	if c.deferred() {
		return c.source.Cells().Text()
	}
	offsets := append([]int32{0}, c.ends...)
	valid := arrays.Bitmap(len(c.ends), func(row int) bool { return offsets[row] < offsets[row+1] })
	return arrays.Fixed(arrow.BinaryTypes.String, len(c.ends), valid, arrow.GetBytes(offsets), c.text).(*array.String)
}

// field keeps the layout of dates, so that a text file can be written as it was read.
func (c *Cells) field(name string) arrow.Field {
	field := arrow.Field{Name: name, Nullable: true}
	if c.dates != nil && c.dates.values != nil && c.dates.Layout != "" {
		field.Metadata = arrow.MetadataFrom(map[string]string{TextLayoutKey: c.dates.Layout})
	}
	return field
}

func (c *Cells) column(name string, values arrow.Array) *Column {
	column := ColumnOf(c.field(name), values)
	column.cells = c
	return column
}

// parseAll gives up at the first cell that is not a T.
func parseAll[T int64 | float64 | bool](
	rows int, cell func(int) string, missing T, parse func(string) (T, bool),
) ([]T, bool) {
	values := make([]T, rows)
	for row := range values {
		var ok bool
		if text := cell(row); text == "" {
			values[row] = missing
		} else if values[row], ok = parse(text); !ok {
			return nil, false
		}
	}
	return values, true
}

// isCode reports a leading zero, which a number would lose.
func isCode(cell string) bool {
	cell = strings.TrimLeft(cell, "+-")
	return len(cell) > 1 && cell[0] == '0' && cell[1] >= '0' && cell[1] <= '9'
}

func parseInteger(cell string) (int64, bool) {
	value, err := strconv.ParseInt(cell, 10, 64)
	return value, err == nil && !isCode(cell)
}

func parseFloat(cell string) (float64, bool) {
	value, err := strconv.ParseFloat(cell, 64)
	if err != nil || isCode(cell) || math.IsNaN(value) || strings.ContainsAny(cell, "xX_") {
		return 0, false
	}
	// An identifier too long for a float64 stays text, and keeps its digits.
	return value, math.Abs(value) < arrays.LargestExactInteger || strings.ContainsAny(cell, ".eEiI")
}

func parseBoolean(cell string) (value, ok bool) {
	value = strings.EqualFold(cell, "true")
	return value, value || strings.EqualFold(cell, "false")
}
