package frame

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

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

// Matches reports whether a name is among some names between commas, in which * stands
// for any text.
func Matches(patterns, name string) bool {
	for pattern := range strings.SplitSeq(patterns, ",") {
		pattern = strings.TrimSpace(pattern)
		if prefix, _, wild := strings.Cut(pattern, "*"); pattern == name ||
			wild && strings.HasPrefix(name, prefix) && regexp.MustCompile("(?s)^"+strings.ReplaceAll(regexp.QuoteMeta(strings.ToValidUTF8(pattern, "")), `\*`, ".*")+"$").MatchString(name) {
			return true
		}
	}
	return false
}

// Keys returns each row's id as text, so that files which store it differently still match.
func Keys(table *arrowio.Table, id []string) ([]string, error) {
	keys := make([]string, table.Rows())
	for i, name := range id {
		column, err := table.Column(name)
		if err != nil {
			return nil, err
		}
		if column = column.AsLabels(); column.Type() == arrowio.Other {
			return nil, fmt.Errorf("%s: the id %q must be numbers or text", table.Source(), name)
		}
		for row, value := range column.Values() {
			if math.IsNaN(value) {
				return nil, fmt.Errorf("%s, row %d: the id %q is missing; every row needs one", table.Source(), row+1, name)
			}
			label := column.Label(value)
			if len(id) > 1 {
				label = strconv.Quote(label)
			}
			if i > 0 {
				label = keys[row] + ", " + label
			}
			keys[row] = label
		}
	}
	return keys, nil
}

// Join returns, for each row of a table, the row of the other that has its id, or −1.
func Join(table, other *arrowio.Table, id []string) ([]int32, error) {
	keys, err := Keys(table, id)
	if err != nil {
		return nil, err
	}
	otherKeys, err := Keys(other, id)
	if err != nil {
		return nil, err
	}
	index := make(map[string]int32, len(otherKeys))
	for row, key := range otherKeys {
		if _, repeated := index[key]; repeated {
			return nil, fmt.Errorf("%s has the id %s more than once; name the columns that together tell its rows apart", other.Source(), key)
		}
		index[key] = int32(row)
	}
	rows := make([]int32, len(keys))
	for row, key := range keys {
		var found bool
		if rows[row], found = index[key]; !found {
			rows[row] = -1
		}
	}
	return rows, nil
}
