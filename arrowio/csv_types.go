package arrowio

import (
	"math"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
)

// cells is a CSV column as text, end to end. A missing cell is empty.
type cells struct {
	text    []byte
	ends    []int32
	problem error // why it cannot be typed
}

func (c *cells) add(cell string) {
	c.text = append(c.text, cell...)
	c.ends = append(c.ends, int32(len(c.text)))
}

// array gives the column the narrowest type that loses nothing.
func (c *cells) array() (arrow.Array, error) {
	if len(c.text) > math.MaxInt32 {
		return nil, errTextTooLong
	} else if c.problem != nil {
		return nil, c.problem
	}
	labels := c.asText()
	rows, cell, valid := labels.Len(), labels.Value, labels.NullBitmapBytes()
	if values, ok := parseAll(rows, cell, 0, parseInteger); ok && len(c.text) > 0 {
		return fixedArray(arrow.PrimitiveTypes.Int64, rows, valid, arrow.GetBytes(values)), nil
	}
	if values, ok := parseAll(rows, cell, math.NaN(), parseFloat); ok {
		return fixedArray(arrow.PrimitiveTypes.Float64, rows, valid, arrow.GetBytes(values)), nil
	}
	if values, ok := parseAll(rows, cell, false, parseBoolean); ok {
		return fixedArray(arrow.FixedWidthTypes.Boolean, rows, valid, bitmap(rows, func(row int) bool { return values[row] })), nil
	}
	return labels, nil
}

func (c *cells) asText() *array.String {
	offsets := append([]int32{0}, c.ends...)
	valid := bitmap(len(c.ends), func(row int) bool { return offsets[row] < offsets[row+1] })
	return fixedArray(arrow.BinaryTypes.String, len(c.ends), valid, arrow.GetBytes(offsets), c.text).(*array.String)
}

func (c *cells) column(name string, values arrow.Array) *Column {
	column := columnOf(arrow.Field{Name: name}, values)
	column.cells = c
	return column
}

func parseAll[T int64 | float64 | bool](rows int, cell func(int) string, missing T, parse func(string) (T, bool)) ([]T, bool) {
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
	return value, math.Abs(value) < largestExactInteger || strings.ContainsAny(cell, ".eEiI")
}

func parseBoolean(cell string) (value, ok bool) {
	value = strings.EqualFold(cell, "true")
	return value, value || strings.EqualFold(cell, "false")
}
