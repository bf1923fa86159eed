package arrowio

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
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
	doubtful     string // the first that has a comma, or is either
	row          int
}

func hasDigit(cell string) bool { return strings.ContainsAny(cell, "0123456789") }

func (c *cells) spelling() (s spelling) {
	const enoughWords = 1000
	text := c.asText()
	for row := 0; row < text.Len() && s.words <= enoughWords+s.point+s.comma+s.either+s.plain; row++ {
		cell := text.Value(row)
		if cell == "" {
			continue
		}
		point, comma := hasDigit(cell) && withPoint.MatchString(cell), hasDigit(cell) && withComma.MatchString(cell)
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
		if s.doubtful == "" {
			s.doubtful, s.row = cell, row
		}
	}
	if s.words > s.point+s.comma+s.either+s.plain {
		return spelling{words: s.words}
	}
	return s
}

// readNumbers respells the numbers plainly. The file as a whole says what 1,234 means; a
// column for which it does not gets an error, to be met if it is used.
func (f *csvFile) readNumbers(decimal string) {
	unusual := func(c cells) bool {
		return bytes.ContainsAny(c.text, ",'’−\u00a0\u202f") && hasDigit(string(c.text[:min(len(c.text), 200)]))
	}
	needed := decimal == "," || f.separator == ';'
	for _, c := range f.columns {
		needed = needed || unusual(c)
	}
	if !needed {
		return
	}
	spellings, points, commas := make([]spelling, len(f.columns)), false, false
	for i := range f.columns {
		spellings[i] = f.columns[i].spelling()
		s := spellings[i]
		points, commas = points || s.point > s.comma, commas || s.comma > s.point && f.separator != ','
	}
	for i, s := range spellings {
		c, mark := &f.columns[i], decimal
		switch {
		case s.point+s.comma+s.either+s.plain == 0:
			continue
		case mark != "":
		case commas && !points:
			mark = ","
		case s.point > s.comma, s.doubtful == "", s.comma == 0 && points && !commas,
			s.comma == 0 && !commas && f.separator != ';' && !strings.Contains(s.doubtful, ","):
			mark = "."
		default:
			c.problem = fmt.Errorf("row %d has %q, and the file does not show which is its decimal mark; give --decimal . or --decimal ,", s.row+1, s.doubtful)
			continue
		}
		c.respell(mark)
	}
}

func (c *cells) respell(mark string) {
	pattern, plain := withPoint, fromPoint
	if mark == "," {
		pattern, plain = withComma, fromComma
	}
	text, respelled := c.asText(), cells{}
	for row := range text.Len() {
		cell := text.Value(row)
		if hasDigit(cell) && pattern.MatchString(cell) {
			cell = plain.Replace(cell)
		}
		respelled.add(cell)
	}
	*c = respelled
}
