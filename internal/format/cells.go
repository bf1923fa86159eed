package format

import (
	"bytes"
	"fmt"
	"regexp"

	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/temporal"
)

// MissingWords returns the words that stand for a missing value in a cell that a person typed.
func (o ReadOptions) MissingWords() []string {
	if o.Missing != nil {
		return o.Missing
	}
	return []string{"NA", ".", "NaN", "nan", "NULL", "null", "#N/A"}
}

// ReadDates makes dates or times of a column that has them, and warns if a few cells have spoiled it.
func ReadDates(name string, cells *table.Cells, order string) (warnings []string) {
	if order == NoDates {
		return nil
	}
	dates := cells.ReadDates(temporal.Order(order))
	if dates.Stray == "" {
		return nil
	}
	return []string{fmt.Sprintf(
		"the column %q is text, since %q in row %d is not a date or time like the rest; correct it, or list it in --na",
		name, dates.Stray, dates.StrayRow+1)}
}

// TotalRow is the warning for a table with a column that EndsInTotal.
const TotalRow = "its last row looks like a total, but was read as data; if it is one, delete it"

var totalWord = regexp.MustCompile(`(?i)^((grand )?totals?|sum):?$`)

// IsTotal reports whether a cell is a word that heads a row of totals.
func IsTotal(cell []byte) bool { return totalWord.Match(cell) }

// EndsInTotal looks for such a word that is in the last of two or more rows, and nowhere above it.
func EndsInTotal(c table.Cells) bool {
	if c.Len() < 2 {
		return false
	}
	last := c.At(c.Len() - 1)
	above := bytes.TrimSuffix(c.Bytes(), last)
	return IsTotal(last) && !bytes.Contains(above, last)
}
