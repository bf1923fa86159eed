package main

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"
)

// report is a result with the three ways to print it.
type report interface {
	text() string
	records() [][]string
	printJSON(io.Writer) error
}

func (c *console) print(r report, format outputFormat) error {
	c.stopProgress()
	switch format {
	case asJSON:
		return r.printJSON(c.out)
	case asCSV:
		return csv.NewWriter(c.out).WriteAll(r.records())
	default:
		_, err := io.WriteString(c.out, r.text())
		return err
	}
}

// grid is a table for people. Its first textColumns columns are aligned left,
// and the rest right, unless the last is text too.
type grid struct {
	textColumns int
	textLast    bool
	rows        [][]string
}

func (g *grid) add(cells ...string) {
	for i, cell := range cells {
		cells[i] = printable(cell, "")
	}
	g.rows = append(g.rows, cells)
}

func (g *grid) String() string {
	widths := make([]int, len(g.rows[0]))
	for _, row := range g.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], runewidth.StringWidth(cell))
		}
	}
	var b strings.Builder
	for _, row := range g.rows {
		padded := make([]string, len(row))
		for i, cell := range row {
			if padded[i] = runewidth.FillLeft(cell, widths[i]); i < g.textColumns || g.textLast && i == len(row)-1 {
				padded[i] = runewidth.FillRight(cell, widths[i])
			}
		}
		b.WriteString(strings.TrimRight(strings.Join(padded, "  "), " ") + "\n")
	}
	return b.String()
}

func printJSON[Document any](w io.Writer, document Document) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(document)
}

// csvNumber keeps every digit. R and pandas both read Inf and an empty cell.
func csvNumber(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return strings.TrimPrefix(strconv.FormatFloat(value, 'g', -1, 64), "+")
}

func csvNumbers(values ...float64) []string {
	cells := make([]string, len(values))
	for i, value := range values {
		cells[i] = csvNumber(value)
	}
	return cells
}

func shortened(text string, width int) string { return runewidth.Truncate(text, width, "...") }
