package excel

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"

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
	formula string // from its =, or "" if it has none
}

// storedCell is a cell as the file has it (section 18.3.1.4).
type storedCell struct {
	at       position
	placed   bool // whether it states its position
	typ      string
	style    int // -1 if it is no number
	value    string
	hasValue bool
	formula  string
}

func readCell(x *elements) (c storedCell) {
	for name, value := x.nextAttribute(); name != nil; name, value = x.nextAttribute() {
		switch string(name) {
		case "r":
			c.at = positionOf(value)
			c.placed = true
		case "t":
			c.typ = string(value)
		case "s":
			var err error
			if c.style, err = strconv.Atoi(string(value)); err != nil {
				c.style = -1
			}
		}
	}
	for depth := x.depth(); x.child(depth); {
		switch string(x.name) {
		case "v":
			c.value = x.content()
			c.hasValue = true
		case "f":
			c.formula = "=" + x.content()
		case "is":
			c.typ = "inlineStr"
			c.value = richText(x)
			c.hasValue = true
		}
	}
	return c
}

// richText joins the runs of a text, still escaped. It leaves out phonetic guides, which are not part of it.
func richText(x *elements) string {
	var text strings.Builder
	for depth := x.depth(); x.child(depth); {
		switch {
		case x.is("t"):
			text.WriteString(x.content())
		case x.is("r"):
			text.WriteString(richText(x))
		}
	}
	return text.String()
}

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

// spell returns a cell's stored value, whatever rounding its format would show.
func (w *workbook) spell(c storedCell) (string, cellKind, error) {
	value := strings.TrimSpace(c.value)
	switch {
	case c.hasValue && (c.typ == "str" || c.typ == "inlineStr"):
		return unescape(value), textCell, nil
	case value == "" && c.formula != "":
		return "", uncalculatedCell, nil
	case value == "":
		return "", textCell, nil
	}
	switch c.typ {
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
		text, err := w.spellNumber(value, c.style)
		return text, valueCell, err
	}
	return "", 0, fmt.Errorf("its type %q is unknown", c.typ)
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
