package paper

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
	"github.com/xuri/excelize/v2"
)

// WriteExcel writes a sheet for each table. The header is its first row, where other programs look for it,
// and the title and the notes are below.
func (d Document) WriteExcel(w io.Writer) error {
	book := workbook{excelize.NewFile(), map[cellStyle]int{}}
	defer book.Close()
	for i, t := range d.Tables {
		sheet := fmt.Sprintf("Table %d", i+1)
		var err error
		if i == 0 {
			err = book.SetSheetName(book.GetSheetName(0), sheet)
		} else {
			_, err = book.NewSheet(sheet)
		}
		if err == nil {
			err = book.addTable(sheet, t, d.Notes)
		}
		if err != nil {
			return err
		}
	}
	return book.Write(w)
}

type workbook struct {
	*excelize.File
	styles map[cellStyle]int
}

type cellStyle struct {
	numberFormat            string
	header, right, indented bool
}

func (b workbook) addTable(sheet string, t Table, notes []string) error {
	header := make([]Cell, len(t.Header))
	for j, title := range t.Header {
		header[j].Text = title
	}
	rows := slices.Concat([][]Cell{header}, t.Rows)
	if err := b.fitColumns(sheet, rows); err != nil {
		return err
	}
	rows = append(rows, nil)
	if t.Title != "" {
		notes = append([]string{t.Title}, notes...)
	}
	for _, note := range notes {
		rows = append(rows, []Cell{{Text: note}})
	}
	for i, row := range rows {
		for j, cell := range row {
			style := cellStyle{header: i == 0, right: j >= t.TextColumns && i <= len(t.Rows), indented: cell.Indented}
			if err := b.addCell(sheet, i, j, cell, style); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b workbook) fitColumns(sheet string, rows [][]Cell) error {
	const margin, widest = 3, 60
	for j := range rows[0] {
		width := 0
		for _, row := range rows {
			width = max(width, runewidth.StringWidth(row[j].Text))
		}
		name, err := excelize.ColumnNumberToName(j + 1)
		if err == nil {
			err = b.SetColWidth(sheet, name, name, float64(min(width+margin, widest)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b workbook) addCell(sheet string, row, column int, cell Cell, style cellStyle) error {
	name, err := excelize.CoordinatesToCellName(column+1, row+1)
	switch {
	case err != nil:
		return err
	case cell.isNumber:
		style.numberFormat = numberFormat(cell.Text)
		err = b.SetCellFloat(sheet, name, cell.number, -1, 64)
	case cell.Text != "":
		if strings.ContainsAny(cell.Text[:1], "=+-@") {
			style.numberFormat = "@" // So that it stays text even when it is edited.
		}
		err = b.SetCellStr(sheet, name, oneLine(cell.Text))
	}
	id, styleErr := b.styleID(style)
	return errors.Join(err, styleErr, b.SetCellStyle(sheet, name, name, id))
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

func (b workbook) styleID(s cellStyle) (int, error) {
	if id, known := b.styles[s]; known {
		return id, nil
	}
	style := excelize.Style{Alignment: &excelize.Alignment{Horizontal: "left"}}
	if s.right {
		style.Alignment.Horizontal = "right"
	}
	if s.indented {
		style.Alignment.Indent = 1
	}
	if s.numberFormat != "" {
		style.CustomNumFmt = &s.numberFormat
	}
	if s.header {
		style.Font = &excelize.Font{Bold: true}
		style.Border = []excelize.Border{{Type: "bottom", Color: "000000", Style: 1}}
	}
	id, err := b.NewStyle(&style)
	b.styles[s] = id
	return id, err
}
