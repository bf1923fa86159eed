package excel

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/mi/mi/internal/table"
)

// row is one that is not blank.
type row struct {
	number int // from 1
	cells  []cell
}

// position is a cell's column and row, from 1.
type position struct{ column, row int }

// positionOf reads a name such as B7, and gives the zero position for anything else.
func positionOf(name []byte) position {
	var p position
	for _, b := range name {
		switch upper := b &^ ' '; {
		case 'A' <= upper && upper <= 'Z' && p.row == 0:
			p.column = 26*p.column + int(upper-'A') + 1
		case '0' <= b && b <= '9':
			p.row = 10*p.row + int(b-'0')
		default:
			return position{}
		}
		if p.column > mostColumns || p.row > mostRows {
			return position{}
		}
	}
	return p
}

func columnName(column int) (name string) {
	for ; column > 0; column = (column - 1) / 26 {
		name = string(rune('A'+(column-1)%26)) + name
	}
	return name
}

func cellName(column, row int) string { return columnName(column) + strconv.Itoa(row) }

// area is a range of merged cells, whose value is in the first.
type area struct{ first, last position }

func (a area) String() string {
	return cellName(a.first.column, a.first.row) + ":" + cellName(a.last.column, a.last.row)
}

// scan visits the rows of a sheet that are not blank, and returns its merged cells.
// The dimension that a sheet claims is often wrong, and is not used.
func (w *workbook) scan(s sheet, visit func(row) error) (merged []area, err error) {
	err = w.walk(s.part, func(x *elements) error {
		switch {
		case x.is("sheetData"):
			return w.scanRows(x, visit)
		case x.is("mergeCells"):
			for depth := x.depth(); x.child(depth); {
				first, last, _ := strings.Cut(x.attribute("ref"), ":")
				merged = append(merged, area{positionOf([]byte(first)), positionOf([]byte(last))})
			}
		}
		return nil
	})
	return merged, err
}

func (w *workbook) scanRows(x *elements, visit func(row) error) error {
	var previous row
	for depth := x.depth(); x.child(depth); {
		if !x.is("row") {
			return table.Damaged(fmt.Errorf("the element %.40q stands where a row should", x.name))
		}
		r, err := w.readRow(x, previous)
		if err := cmp.Or(x.err, err); err != nil {
			return table.Damaged(err)
		}
		previous = r
		if len(r.cells) == 0 {
			continue
		}
		if err := visit(r); err != nil {
			return err
		}
	}
	return nil
}

// readRow takes a row or a cell that has no position to follow the one before.
func (w *workbook) readRow(x *elements, previous row) (row, error) {
	r := row{number: previous.number + 1, cells: make([]cell, 0, len(previous.cells))}
	stated := x.attribute("r")
	if stated != "" {
		r.number = positionOf([]byte(stated)).row
	}
	column := 0
	for depth := x.depth(); x.child(depth); {
		if !x.is("c") {
			continue
		}
		stored := readCell(x)
		if stated == "" && column == 0 && stored.placed {
			r.number = stored.at.row
		}
		column++
		if stored.placed && (stored.at.column < column || stored.at.row != r.number) || column > mostColumns {
			return r, fmt.Errorf("a cell is out of place in row %d", r.number)
		}
		column = max(column, stored.at.column)
		text, kind, err := w.spell(stored)
		if err != nil {
			return r, fmt.Errorf("cell %s: %w", cellName(column, r.number), err)
		}
		if text = strings.TrimSpace(text); text != "" || kind == uncalculatedCell {
			r.cells = append(r.cells, cell{column, text, kind, stored.formula})
		}
	}
	if r.number <= previous.number || r.number > mostRows {
		return r, fmt.Errorf("row %d follows row %d", r.number, previous.number)
	}
	return r, nil
}
