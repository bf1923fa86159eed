package arrowio

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// csvLayout is where a text file's table starts, and how its cells are separated.
type csvLayout struct {
	separator rune
	header    int // its line, from 1
	titled    bool
}

// sampledLine is a record near the top of a file.
type sampledLine struct {
	number int
	cells  []string
}

func newCSVReader(content []byte, separator rune) *csv.Reader {
	reader := csv.NewReader(bytes.NewReader(content))
	reader.Comma, reader.TrimLeadingSpace, reader.FieldsPerRecord = separator, separator != '\t', -1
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

// sample returns the first records that are not blank, and their commonest width with its count.
func sample(content []byte, separator rune) (lines []sampledLine, width, count int) {
	const mostLines, mostBytes = 60, 1 << 21
	reader, widths := newCSVReader(content[:min(len(content), mostBytes)], separator), map[int]int{}
	for tries := 0; len(lines) < mostLines && tries < 10*mostLines; tries++ {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil || allBlank(cells) {
			continue
		}
		number, _ := reader.FieldPos(0)
		lines = append(lines, sampledLine{number, cells})
		if widths[len(cells)]++; widths[len(cells)] > count || widths[len(cells)] == count && len(cells) > width {
			width, count = len(cells), widths[len(cells)]
		}
	}
	return lines, width, count
}

var (
	declaredSeparator = regexp.MustCompile(`^"?sep=([,;\t|])"?\n`)
	anyNumber         = regexp.MustCompile(`^\s*[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?\s*$`)
)

func (o ReadOptions) layoutOf(content []byte) (csvLayout, error) {
	l := csvLayout{separator: o.separator(), header: max(o.HeaderLine, 1)}
	if declared := declaredSeparator.FindSubmatch(content); declared != nil { // Excel's convention.
		l.separator, l.header = cmp.Or(l.separator, rune(declared[1][0])), max(l.header, 2)
	}
	content = fromLine(content, l.header)
	if l.separator == 0 {
		l.separator = separatorOf(content)
	}
	lines, width, _ := sample(content, l.separator)
	if o.HeaderLine > 0 || len(lines) == 0 {
		return l, nil
	}
	first := slices.IndexFunc(lines, func(line sampledLine) bool {
		return width == 1 || len(line.cells) >= width-1 && !allBlank(line.cells[1:]) && !strings.HasPrefix(line.cells[0], "# ")
	})
	first = max(first, 0)
	isNumber := func(cell string) bool { return anyNumber.MatchString(cell) }
	if first > 0 && !slices.ContainsFunc(lines[first].cells, isNumber) {
		l.header, l.titled = l.header+lines[first].number-1, true
	} else if first > 0 || !slices.ContainsFunc(lines[0].cells, func(cell string) bool { return !isBlank(cell) && !isNumber(cell) }) {
		return l, fmt.Errorf("it is not clear that line %d has the column names; add a line of names, say which it is with --header-line, or give --separator and --decimal", l.header+lines[0].number-1)
	}
	return l, nil
}

// separatorOf returns the one that splits the most lines alike. Commas lose a tie,
// since they may be decimal marks.
func separatorOf(content []byte) rune {
	best, most, widest := ',', 0, 0
	for _, separator := range "\t;|," {
		if _, width, count := sample(content, separator); width > 1 && (count > most || count == most && width > widest && separator != ',') {
			best, most, widest = separator, count, width
		}
	}
	return best
}
