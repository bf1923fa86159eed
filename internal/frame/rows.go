package frame

import (
	"math"

	"github.com/mi/mi/arrowio"
)

// Gather returns the values in the given rows; NaN for a negative row.
func Gather(values []float64, rows []int32) []float64 {
	picked := make([]float64, len(rows))
	for i, row := range rows {
		if picked[i] = math.NaN(); row >= 0 {
			picked[i] = values[row]
		}
	}
	return picked
}

// Sequence returns consecutive row numbers.
func Sequence(first, count int) []int32 {
	rows := make([]int32, count)
	for i := range rows {
		rows[i] = int32(first + i)
	}
	return rows
}

// Subset returns a table of some rows of the named columns.
func Subset(table *arrowio.Table, names []string, rows []int32) (*arrowio.Table, error) {
	columns := make([]*arrowio.Column, len(names))
	for i, name := range names {
		column, err := table.Column(name)
		if err != nil {
			return nil, err
		}
		columns[i] = column.WithValues(Gather(column.Values(), rows))
	}
	if len(columns) == 0 { // It still needs its length.
		columns = append(columns, arrowio.Floats("", make([]float64, len(rows))))
	}
	return arrowio.NewTable(columns...)
}

// RowsOf lists the rows of each group. A negative group is none.
func RowsOf(groupOf []int32, groups int) [][]int32 {
	sizes := make([]int, groups)
	for _, group := range groupOf {
		if group >= 0 {
			sizes[group]++
		}
	}
	rows := make([][]int32, groups)
	for group, size := range sizes {
		rows[group] = make([]int32, 0, size)
	}
	for row, group := range groupOf {
		if group >= 0 {
			rows[group] = append(rows[group], int32(row))
		}
	}
	return rows
}
