package csv

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
)

// layout is where a text file's table starts, and how its cells are separated.
type layout struct {
	separator rune
	header    int  // its line, from 1
	titled    bool // whether lines above it were taken for a title
}

// sampledLine is a record near the top of a file.
type sampledLine struct {
	number int
	cells  []string
}

func newReader(content []byte, separator rune) *csv.Reader {
	reader := csv.NewReader(bytes.NewReader(content))
	reader.Comma = separator
	reader.TrimLeadingSpace = separator != '\t'
	reader.FieldsPerRecord = -1
	return reader
}

func isBlank(cell string) bool { return strings.TrimSpace(cell) == "" }

func allBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return !isBlank(cell) })
}

// fromLine returns the text from a line on, counting from 1.
func fromLine(content []byte, line int) []byte {
	for ; line > 1 && len(content) > 0; line-- {
		_, content, _ = bytes.Cut(content, []byte("\n"))
	}
	return content
}

const sampledBytes = 1 << 21

// sample returns the first records that are not blank, and their commonest width with its count.
func sample(content []byte, separator rune) (lines []sampledLine, width, count int) {
	const mostLines = 60
	reader := newReader(content[:min(len(content), sampledBytes)], separator)
	widths := map[int]int{}
	for tries := 0; len(lines) < mostLines && tries < 10*mostLines; tries++ {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil || allBlank(cells) {
			continue
		}
		number, _ := reader.FieldPos(0)
		lines = append(lines, sampledLine{number, cells})
		widths[len(cells)]++
		if widths[len(cells)] > count || widths[len(cells)] == count && len(cells) > width {
			width, count = len(cells), widths[len(cells)]
		}
	}
	return lines, width, count
}

var (
	declaredSeparator = regexp.MustCompile(`^"?sep=([,;\t|])"?\n`)
	anyNumber         = regexp.MustCompile(`^\s*[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?\s*$`)
)

// layoutOf works out whatever the options do not say.
func layoutOf(content []byte, o format.ReadOptions) (layout, error) {
	l := layout{separator: o.SeparatorRune(), header: max(o.HeaderLine, 1)}
	if declared := declaredSeparator.FindSubmatch(content); declared != nil { // Excel's convention.
		l.separator = cmp.Or(l.separator, rune(declared[1][0]))
		l.header = max(l.header, 2)
	}
	content = fromLine(content, l.header)
	if l.separator == 0 {
		l.separator = separatorOf(content)
	}
	lines, width, _ := sample(content, l.separator)
	if o.HeaderLine > 0 || len(lines) == 0 {
		return l, nil
	}
	first := max(slices.IndexFunc(lines, func(line sampledLine) bool { return !isTitle(line.cells, width) }), 0)
	switch {
	case first > 0 && !slices.ContainsFunc(lines[first].cells, anyNumber.MatchString):
		l.header += lines[first].number - 1
		l.titled = true
	case first > 0 || !slices.ContainsFunc(lines[0].cells, isWord):
		return l, fault.New(fault.AmbiguousFile, headerLineOption,
			"it is not clear that line %d has the column names; "+
				"add a line of names, say which it is with %s, or give %s and %s",
			l.header+lines[0].number-1, headerLineOption, separatorOption, decimalOption)
	}
	return l, nil
}

// isTitle reports whether a record is too short for a table of this width, fills only its first cell, or is a comment.
func isTitle(cells []string, width int) bool {
	return width != 1 && (len(cells) < width-1 || allBlank(cells[1:]) || strings.HasPrefix(cells[0], "# "))
}

func isWord(cell string) bool { return !isBlank(cell) && !anyNumber.MatchString(cell) }

// separatorOf returns the one that splits the most lines alike. Commas lose a tie,
// since they may be decimal marks.
func separatorOf(content []byte) rune {
	best, most, widest := ',', 0, 0
	for _, separator := range "\t;|," {
		_, width, count := sample(content, separator)
		if width > 1 && (count > most || count == most && width > widest && separator != ',') {
			best, most, widest = separator, count, width
		}
	}
	return best
}
