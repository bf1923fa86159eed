package paper

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/mi/mi/internal/format/excel"
)

// WriteExcel writes a sheet for each table. The header is its first row, where other programs look for it,
// and the title and the notes are below.
func (d Document) WriteExcel(w io.Writer) error {
	tables := d.Tables
	if len(tables) == 0 { // A workbook must have a sheet.
		tables = []Table{{Header: []string{""}}}
	}
	sheets := make([]excel.Sheet, len(tables))
	for i, t := range tables {
		sheets[i] = sheetOf(fmt.Sprintf("Table %d", i+1), t, d.Notes)
	}
	return excel.WriteSheets(w, sheets)
}

func sheetOf(name string, t Table, notes []string) excel.Sheet {
	header := make([]Cell, len(t.Header))
	for j, title := range t.Header {
		header[j].Text = title
	}
	rows := slices.Concat([][]Cell{header}, t.Rows)
	sheet := excel.Sheet{Name: name, Widths: widthsOf(rows)}
	rows = append(rows, nil)
	if t.Title != "" {
		notes = append([]string{t.Title}, notes...)
	}
	for _, note := range notes {
		rows = append(rows, []Cell{{Text: note}})
	}
	for i, row := range rows {
		cells := make([]excel.Cell, len(row))
		for j, cell := range row {
			cells[j] = cell.inExcel()
			cells[j].Style.Header = i == 0
			if j >= t.TextColumns && i <= len(t.Rows) {
				cells[j].Style.Align = "right"
			}
		}
		sheet.Rows = append(sheet.Rows, cells)
	}
	return sheet
}

func widthsOf(rows [][]Cell) []int {
	const margin, widest = 3, 60
	widths := make([]int, len(rows[0]))
	for j := range widths {
		for _, row := range rows {
			widths[j] = max(widths[j], min(runewidth.StringWidth(row[j].Text)+margin, widest))
		}
	}
	return widths
}

func (c Cell) inExcel() excel.Cell {
	cell := excel.Cell{Text: oneLine(c.Text), Number: c.number, IsNumber: c.isNumber}
	cell.Style = excel.Style{Align: "left", Indented: c.Indented}
	switch {
	case c.isNumber:
		cell.Style.NumberFormat = numberFormat(c.Text)
	case c.Text != "" && strings.ContainsAny(c.Text[:1], "=+-@"):
		cell.Style.NumberFormat = "@" // So that it stays text even when it is edited.
	}
	return cell
}

// numberFormat has Excel show a number as it was rounded.
func numberFormat(text string) string {
	mantissa, _, scientific := strings.Cut(text, "e")
	format := "0"
	if _, decimals, ok := strings.Cut(mantissa, "."); ok {
		format += "." + strings.Repeat("0", len(decimals))
	}
	if scientific {
		format += "E+00"
	}
	return format
}
