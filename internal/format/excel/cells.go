package excel

import (
	"encoding/xml"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"

	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

type cellKind int

const (
	textCell  cellKind = iota
	valueCell          // a number, date or boolean
	errorCell
	uncalculatedCell // a formula with no stored result
)

// cell is one that is not blank, spelled as table.Cells reads it.
type cell struct {
	column  int // from 1
	text    string
	kind    cellKind
	formula bool
}

// row is one that is not blank.
type row struct {
	number int // from 1
	cells  []cell
}

type storedRow struct {
	Number int          `xml:"r,attr"`
	Cells  []storedCell `xml:"c"`
}

type storedCell struct {
	Name    string    `xml:"r,attr"`
	Type    string    `xml:"t,attr"`
	Style   int       `xml:"s,attr"`
	Value   *string   `xml:"v"`
	Formula *struct{} `xml:"f"`
	Inline  *richText `xml:"is"`
}

// richText leaves out phonetic guides, which are not part of the text.
type richText struct {
	Plain string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

func (r richText) String() string { return unescape(r.Plain + strings.Join(r.Runs, "")) }

var escapes = regexp.MustCompile(`(_x[0-9A-Fa-f]{4}_)+`)

// unescape decodes _x000D_ and its like, which stand for UTF-16 units.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapes.ReplaceAllStringFunc(text, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[len("_x000D_"):] {
			unit, _ := strconv.ParseUint(run[2:6], 16, 16)
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}

// scan visits the rows of a sheet that are not blank, and returns its merged ranges.
func (w *workbook) scan(s sheet, visit func(row) error) (merged []string, err error) {
	last := 0
	err = w.walk(s.part, func(d *xml.Decoder, start xml.StartElement) error {
		switch start.Name.Local {
		case "mergeCell":
			for _, attribute := range start.Attr {
				if attribute.Name.Local == "ref" {
					merged = append(merged, attribute.Value)
				}
			}
		case "row":
			var stored storedRow
			if err := d.DecodeElement(&stored, &start); err != nil {
				return table.Damaged(err)
			}
			r, err := w.rowOf(stored, last)
			last = r.number
			if err != nil || len(r.cells) == 0 {
				return damaged(err)
			}
			return visit(r)
		case "extLst", "controls", "oleObjects", "AlternateContent": // Their anchors have elements named row.
			return damaged(d.Skip())
		}
		return nil
	})
	return merged, err
}

// rowOf takes a row or a cell that has no position to follow the one before.
func (w *workbook) rowOf(stored storedRow, previous int) (row, error) {
	r := row{number: stored.Number, cells: make([]cell, 0, len(stored.Cells))}
	if r.number == 0 {
		r.number = previous + 1
	}
	if r.number <= previous || r.number > mostRows {
		return r, fmt.Errorf("row %d follows row %d", r.number, previous)
	}
	column := 0
	for _, s := range stored.Cells {
		column++
		if s.Name != "" {
			named, number, err := excelize.CellNameToCoordinates(s.Name)
			if err != nil || named < column || stored.Number != 0 && number != r.number {
				return r, fmt.Errorf("the cell %q is out of place in row %d", s.Name, r.number)
			}
			column = named
		}
		if column > mostColumns {
			return r, fmt.Errorf("row %d has more than %d cells", r.number, mostColumns)
		}
		text, kind, err := w.spell(s)
		if err != nil {
			return r, fmt.Errorf("cell %s: %w", cellName(column, r.number), err)
		}
		if text = strings.TrimSpace(text); text != "" || kind == uncalculatedCell {
			r.cells = append(r.cells, cell{column, text, kind, s.Formula != nil})
		}
	}
	return r, nil
}

func cellName(column, row int) string {
	name, _ := excelize.CoordinatesToCellName(column, row) // Both are within Excel's limits.
	return name
}

// spell returns a cell's stored value, whatever rounding its format would show.
func (w *workbook) spell(c storedCell) (string, cellKind, error) {
	if c.Inline != nil {
		return c.Inline.String(), textCell, nil
	}
	value := ""
	if c.Value != nil {
		value = strings.TrimSpace(*c.Value)
	}
	switch {
	case c.Value != nil && (c.Type == "str" || c.Type == "inlineStr"):
		return unescape(value), textCell, nil
	case value == "" && c.Formula != nil:
		return "", uncalculatedCell, nil
	case value == "":
		return "", textCell, nil
	}
	switch c.Type {
	case "s":
		i, err := strconv.Atoi(value)
		if err != nil || i < 0 || i >= len(w.strings) {
			return "", 0, fmt.Errorf("there is no shared string %q", value)
		}
		return w.strings[i], textCell, nil
	case "b":
		truth, err := strconv.ParseBool(value)
		return strconv.FormatBool(truth), valueCell, err
	case "e":
		return value, errorCell, nil
	case "d": // ISO 8601
		return value, valueCell, nil
	case "", "n":
		text, err := w.spellNumber(value, c.Style)
		return text, valueCell, err
	}
	return "", 0, fmt.Errorf("its type %q is unknown", c.Type)
}

func (w *workbook) spellNumber(value string, style int) (string, error) {
	number, err := strconv.ParseFloat(value, 64)
	size := math.Abs(number)
	switch {
	case err != nil:
		return "", fmt.Errorf("%q is not a number", value)
	case style < 0 || style >= max(len(w.displays), 1):
		return "", fmt.Errorf("there is no style %d", style)
	case math.IsNaN(number):
		return "", nil
	case style < len(w.displays) && w.displays[style] != asNumber:
		return spellSerial(number, w.displays[style], w.epoch1904), nil
	case size >= arrays.LargestExactInteger && !strings.ContainsAny(value, ".eE") && !isShortest(value, number):
		return value, nil // An identifier keeps the digits that a float64 would lose.
	case size >= arrays.LargestExactInteger || size < 1e-6 && size > 0:
		return strconv.FormatFloat(number, 'e', -1, 64), nil
	}
	return strconv.FormatFloat(number, 'f', -1, 64), nil
}

func isShortest(value string, number float64) bool {
	return value == strconv.FormatFloat(number, 'f', -1, 64)
}
