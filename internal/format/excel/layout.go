package excel

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/fault"
)

// chooseSheet returns the sheet of that name or, with no name, the only one that is neither hidden nor empty.
func (w *workbook) chooseSheet(name string) (sheet, error) {
	if name != "" {
		i := slices.IndexFunc(w.sheets, func(s sheet) bool { return strings.EqualFold(s.name, name) })
		if i < 0 {
			return sheet{}, fault.New(fault.InvalidOption, sheetOption,
				"it has no sheet %q; give %s one of %s", name, sheetOption, namesOf(w.sheets))
		}
		return w.sheets[i], nil
	}
	var filled []sheet
	for _, s := range w.sheets {
		if s.hidden {
			continue
		}
		top, err := w.topRows(s, 1)
		if err != nil {
			return sheet{}, err
		}
		if len(top) > 0 {
			filled = append(filled, s)
		}
	}
	switch len(filled) {
	case 0:
		return sheet{}, fault.New(fault.CannotRead, sheetOption,
			"every sheet is empty or hidden; name a hidden one with %s", sheetOption)
	case 1:
		return filled[0], nil
	}
	return sheet{}, fault.New(fault.AmbiguousFile, sheetOption,
		"it has the sheets %s; choose one with %s", namesOf(filled), sheetOption)
}

func namesOf(sheets []sheet) string {
	names := make([]string, len(sheets))
	for i, s := range sheets {
		names[i] = strconv.Quote(s.name)
	}
	return strings.Join(names, ", ")
}

var errEnough = errors.New("enough rows were read")

// topRows returns the first rows that are not blank.
func (w *workbook) topRows(s sheet, most int) (rows []row, err error) {
	_, err = w.scan(s, func(r row) error {
		rows = append(rows, r)
		if len(rows) == most {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return rows, err
}

// findHeader returns the number of the row of names, and whether a title is above it. As in a text file,
// a title is a row too short for the table, and names below one must all be words.
func (w *workbook) findHeader(s sheet) (number int, titled bool, err error) {
	const sampled = 60
	rows, err := w.topRows(s, sampled)
	if err != nil {
		return 0, false, err
	}
	if len(rows) == 0 {
		return 0, false, fmt.Errorf("the sheet %q is empty; choose another", s.name)
	}
	fullest := slices.MaxFunc(rows, func(a, b row) int { return len(a.cells) - len(b.cells) })
	width := len(fullest.cells)
	first := slices.IndexFunc(rows, func(r row) bool { return len(r.cells) >= max(width-1, min(width, 2)) })
	header := rows[first]
	// R and pandas leave the first column unnamed. Any other gap may mean that the names are further down.
	rivalled := len(header.cells) < width && header.cells[0].column == fullest.cells[0].column && fullest.allWords()
	if rivalled || first > 0 && !header.allWords() || !slices.ContainsFunc(header.cells, cell.isWord) {
		return 0, false, fault.New(fault.AmbiguousFile, headerLineOption,
			"it is not clear that row %d of the sheet %q has the column names; add a row of names, or say which it is with %s",
			rows[0].number, s.name, headerLineOption)
	}
	return header.number, first > 0, nil
}

func (c cell) isWord() bool {
	if c.kind != textCell {
		return false
	}
	if !startsAsNumber(c.text) {
		return true
	}
	_, err := strconv.ParseFloat(c.text, 64)
	return err != nil
}

func (r row) allWords() bool {
	return !slices.ContainsFunc(r.cells, func(c cell) bool { return !c.isWord() })
}
