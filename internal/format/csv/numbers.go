package csv

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
)

// A number may have either decimal mark, and the other between its thousands.
var (
	withPoint = regexp.MustCompile(`^[-+−]?(\d*|[1-9]\d{0,2}([,'’\x{a0}\x{202f}]\d{3})+)(\.\d*)?([eE][-+]?\d+)?$`)
	withComma = regexp.MustCompile(`^[-+−]?(\d*|[1-9]\d{0,2}([. '’\x{a0}\x{202f}]\d{3})+)(,\d+)?([eE][-+]?\d+)?$`)

	fromPoint = strings.NewReplacer("−", "-", ",", "", "'", "", "’", "", "\u00a0", "", "\u202f", "")
	fromComma = strings.NewReplacer("−", "-", ",", ".", ".", "", " ", "", "'", "", "’", "", "\u00a0", "", "\u202f", "")
)

// spelling counts a column's cells by the decimal marks under which they are numbers.
type spelling struct {
	point, comma int // under that one alone
	either       int // with a different value under each
	plain, words int
	ambiguous    string // the first that has a comma, or is either
	row          int
}

func hasDigit(cell string) bool { return strings.ContainsAny(cell, "0123456789") }

// numbers counts the cells that are numbers under either mark.
func (s spelling) numbers() int { return s.point + s.comma + s.either + s.plain }

// spellingOf counts no numbers in a column that is mostly words.
func spellingOf(c *table.Cells) (s spelling) {
	const enoughWords = 1000
	text := c.Text()
	for row := 0; row < text.Len() && s.words <= enoughWords+s.numbers(); row++ {
		cell := text.Value(row)
		if cell == "" {
			continue
		}
		point := hasDigit(cell) && withPoint.MatchString(cell)
		comma := hasDigit(cell) && withComma.MatchString(cell)
		switch marked := strings.ContainsAny(cell, ".,"); {
		case point && !marked:
			s.plain++
			continue
		case point && !comma:
			s.point++
			continue
		case point:
			s.either++
		case comma && strings.Contains(cell, ","):
			s.comma++
		default:
			s.words++
			continue
		}
		if s.ambiguous == "" {
			s.ambiguous, s.row = cell, row
		}
	}
	if s.words > s.numbers() {
		return spelling{words: s.words}
	}
	return s
}

// readNumbers respells the numbers plainly. The file as a whole says what 1,234 means; a
// column for which it does not gets an error, to be met if it is used.
func (f *textFile) readNumbers(decimal string) {
	unusual := func(c table.Cells) bool {
		text := c.Bytes()
		return bytes.ContainsAny(text, ",'’−\u00a0\u202f") && hasDigit(string(text[:min(len(text), 200)]))
	}
	needed := decimal == "," || f.separator == ';'
	for _, c := range f.columns {
		needed = needed || unusual(c)
	}
	if !needed {
		return
	}
	spellings := make([]spelling, len(f.columns))
	var points, commas bool // whether some column shows that to be its mark
	for i := range f.columns {
		s := spellingOf(&f.columns[i])
		spellings[i] = s
		points = points || s.point > s.comma
		commas = commas || s.comma > s.point && f.separator != ','
	}
	for i, s := range spellings {
		mark := decimal
		switch {
		case s.numbers() == 0:
			continue
		case mark != "":
		case commas && !points:
			mark = ","
		case s.point > s.comma, s.ambiguous == "", s.comma == 0 && points && !commas,
			s.comma == 0 && !commas && f.separator != ';' && !strings.Contains(s.ambiguous, ","):
			mark = "."
		default:
			f.ambiguous[i] = fault.New(fault.AmbiguousFile, decimalOption,
				"row %d has %q, and the file does not show which is its decimal mark; give %s or %s",
				s.row+1, s.ambiguous, fault.Set(decimalOption, "."), fault.Set(decimalOption, ","))
			continue
		}
		f.columns[i] = respell(&f.columns[i], mark)
	}
}

// respell returns the cells with a point for the given decimal mark, and no grouping of thousands.
func respell(c *table.Cells, mark string) (respelled table.Cells) {
	pattern, plain := withPoint, fromPoint
	if mark == "," {
		pattern, plain = withComma, fromComma
	}
	text := c.Text()
	for row := range text.Len() {
		cell := text.Value(row)
		if hasDigit(cell) && pattern.MatchString(cell) {
			cell = plain.Replace(cell)
		}
		respelled.Add(cell)
	}
	return respelled
}
