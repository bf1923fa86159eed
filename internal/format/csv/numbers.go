package csv

import (
	"bytes"
	"regexp"
	"slices"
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
	lead         int    // the most by which the words have outnumbered the numbers
	ambiguous    string // the first that has a comma, or is either
	row          int
}

func hasDigit(cell string) bool { return strings.ContainsAny(cell, "0123456789") }

// numbers counts the cells that are numbers under either mark.
func (s spelling) numbers() int { return s.point + s.comma + s.either + s.plain }

// cellKind says under which decimal marks a cell is a number.
type cellKind uint8

const (
	underNeither cellKind = iota
	underBothAlike
	underPoint
	underComma
	underEither
)

func kindOf(cell string) cellKind {
	point := hasDigit(cell) && withPoint.MatchString(cell)
	comma := hasDigit(cell) && withComma.MatchString(cell)
	switch {
	case point && !strings.ContainsAny(cell, ".,"):
		return underBothAlike
	case point && !comma:
		return underPoint
	case point:
		return underEither
	case comma && strings.Contains(cell, ","):
		return underComma
	}
	return underNeither
}

func (s *spelling) count(kind cellKind, cell []byte, row int) {
	switch kind {
	case underNeither:
		s.words++
		s.lead = max(s.lead, s.words-s.numbers())
	case underBothAlike:
		s.plain++
	case underPoint:
		s.point++
	case underComma:
		s.comma++
	case underEither:
		s.either++
	}
	if s.ambiguous == "" && (kind == underComma || kind == underEither) {
		s.ambiguous, s.row = string(cell), row
	}
}

// A column is text once its words outnumber its numbers by more than this, whatever follows.
const enoughWords = 1000

// settled counts no numbers in a column that is mostly words.
func (s spelling) settled() spelling {
	if s.lead > enoughWords || s.words > s.numbers() {
		return spelling{}
	}
	return s
}

func spellingOf(c *table.Cells) (s spelling) {
	for row := 0; row < c.Len() && s.lead <= enoughWords; row++ {
		if cell := c.At(row); len(cell) > 0 {
			s.count(kindOf(string(cell)), cell, row)
		}
	}
	return s.settled()
}

// unusualMarks are those that a number may have, and package strconv does not read.
const unusualMarks = ",'’−\u00a0\u202f"

// A column is taken to have numbers if it has a digit within so many bytes.
const leadingBytes = 200

func startsWithDigits(c *table.Cells) bool {
	text := c.Bytes()
	return hasDigit(string(text[:min(len(text), leadingBytes)]))
}

// expectsCommas reports whether a point may group thousands, even if no cell has an unusual mark.
func (f *textFile) expectsCommas(decimal string) bool { return decimal == "," || f.separator == ';' }

// readNumbers respells the numbers plainly.
func (f *textFile) readNumbers(decimal string) {
	unusual := func(c table.Cells) bool { return bytes.ContainsAny(c.Bytes(), unusualMarks) && startsWithDigits(&c) }
	if !f.expectsCommas(decimal) && !slices.ContainsFunc(f.columns, unusual) {
		return
	}
	spellings := make([]spelling, len(f.columns))
	for i := range f.columns {
		spellings[i] = spellingOf(&f.columns[i])
	}
	for i, mark := range f.chooseMarks(spellings, decimal) {
		f.columns[i] = respellAll(f.columns[i], mark)
	}
}

// chooseMarks returns each column's decimal mark, or "" if it is to be left as it is. The file as a
// whole says what 1,234 means; a column for which it does not gets an error, to be met if it is used.
func (f *textFile) chooseMarks(spellings []spelling, decimal string) []string {
	var points, commas bool // whether some column shows that to be its mark
	for _, s := range spellings {
		points = points || s.point > s.comma
		commas = commas || s.comma > s.point && f.separator != ','
	}
	marks := make([]string, len(spellings))
	for i, s := range spellings {
		switch {
		case s.numbers() == 0:
		case decimal != "":
			marks[i] = decimal
		case commas && !points:
			marks[i] = ","
		case s.point > s.comma, s.ambiguous == "", s.comma == 0 && points && !commas,
			s.comma == 0 && !commas && f.separator != ';' && !strings.Contains(s.ambiguous, ","):
			marks[i] = "."
		default:
			f.ambiguous[i] = fault.New(fault.AmbiguousFile, decimalOption,
				"row %d has %q, and the file does not show which is its decimal mark; give %s or %s",
				s.row+1, s.ambiguous, fault.Set(decimalOption, "."), fault.Set(decimalOption, ","))
		}
	}
	return marks
}

// respell returns a number with a point for the given decimal mark, and no grouping of thousands.
func respell(cell, mark string) string {
	pattern, plain := withPoint, fromPoint
	if mark == "," {
		pattern, plain = withComma, fromComma
	}
	if mark != "" && hasDigit(cell) && pattern.MatchString(cell) {
		return plain.Replace(cell)
	}
	return cell
}

func respellAll(c table.Cells, mark string) (respelled table.Cells) {
	if mark == "" {
		return c
	}
	for row := range c.Len() {
		respelled.Add(respell(string(c.At(row)), mark))
	}
	return respelled
}
