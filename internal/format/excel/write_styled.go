package excel

import (
	"bufio"
	"io"
	"slices"
	"strconv"

	"github.com/mi/mi/fault"
)

// Sheet is a table that is laid out for reading.
type Sheet struct {
	Name string
	// Widths has one for each column, in characters. No row is longer.
	Widths []int
	Rows   [][]Cell
}

// Cell is a finite number, or else text, which is never run as a formula.
type Cell struct {
	Text     string
	Number   float64
	IsNumber bool
	Style    Style
}

// WriteSheets writes a workbook.
func WriteSheets(w io.Writer, sheets []Sheet) error {
	styles := []Style{{}}
	written := make([]newSheet, len(sheets))
	for i, sheet := range sheets {
		if len(sheet.Rows) > mostRows || len(sheet.Widths) > mostColumns {
			return fault.New(fault.Unsupported, "", "%s is larger than a sheet can be; write CSV", sheet.Name)
		}
		letters := columnNames(len(sheet.Widths))
		var rows []byte
		for row, cells := range sheet.Rows {
			record := make([]newCell, len(cells))
			for j, cell := range cells {
				if !fitsCell(cell.Text) {
					return fault.New(fault.Unsupported, "",
						"the text for cell %s of %s has over %d characters, or is not UTF-8; write CSV",
						cellName(j+1, row+1), sheet.Name, longestText)
				}
				if !slices.Contains(styles, cell.Style) {
					styles = append(styles, cell.Style)
				}
				record[j] = cell.stored(slices.Index(styles, cell.Style))
			}
			rows = appendRow(rows, strconv.Itoa(row+1), letters, record)
		}
		written[i] = newSheet{sheet.Name, sheet.Widths, len(sheet.Rows), func(w *bufio.Writer) error {
			_, err := w.Write(rows)
			return err
		}}
	}
	return writeWorkbook(w, styles, written...)
}

func (c Cell) stored(style int) newCell {
	stored := newText(c.Text)
	if c.IsNumber {
		stored = newNumber(c.Number, asNumber)
	}
	stored.style = style
	return stored
}
