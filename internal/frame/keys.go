package frame

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
)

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
			return nil, fault.New(fault.InvalidData, "", "%s: the id %q must be numbers or text", table.Source(), name)
		}
		for row, value := range column.Values() {
			if math.IsNaN(value) {
				return nil, fault.New(fault.InvalidData, "",
					"%s, row %d: the id %q is missing; every row needs one", table.Source(), row+1, name)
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
			return nil, fault.New(fault.InvalidData, "",
				"%s has the id %s more than once; name the columns that together tell its rows apart",
				other.Source(), key)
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

// KeepLabels stops codes such as 250.1 and 250.10 from merging, in those of the named columns that the table has.
func KeepLabels(table *arrowio.Table, names ...string) (*arrowio.Table, error) {
	for _, name := range names {
		if !table.Has(name) {
			continue
		}
		column, err := table.Column(name)
		if err == nil && column.AsLabels() != column {
			table, err = table.With(column.AsLabels())
		}
		if err != nil {
			return nil, err
		}
	}
	return table, nil
}
