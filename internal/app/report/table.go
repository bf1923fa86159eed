package report

import (
	"slices"
	"strconv"

	"github.com/mi/mi/internal/app/phrase"
)

// table has some columns of text, and then numbers.
type table struct {
	Header      []string
	Rows        []row
	TextColumns int
}

// row links its first cell to an anchor, if it has one.
type row struct {
	Cells   []string
	Anchor  string
	Flagged bool
}

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, row{Cells: cells}) }

func (t *table) withoutEmptyColumns() *table {
	for i := len(t.Header) - 1; i > 0; i-- {
		if slices.ContainsFunc(t.Rows, func(r row) bool { return r.Cells[i] != "" }) {
			continue
		}
		if t.Header = slices.Delete(t.Header, i, i+1); i < t.TextColumns {
			t.TextColumns--
		}
		for k := range t.Rows {
			t.Rows[k].Cells = slices.Delete(t.Rows[k].Cells, i, i+1)
		}
	}
	return t
}

func percent(share float64) string { return phrase.Fixed(100*share, 1) }

// grouped writes 1234567 as 1,234,567.
func grouped(count int) string {
	digits := strconv.Itoa(count)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func counted(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return grouped(count) + " " + noun
}
