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

// grid is a table for people. Its first textColumns columns are aligned left,
// and the rest right.
type grid struct {
	textColumns int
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
			if padded[i] = runewidth.FillLeft(cell, widths[i]); i < g.textColumns {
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

func printCSV(w io.Writer, records [][]string) error {
	return csv.NewWriter(w).WriteAll(records)
}

// csvText keeps a spreadsheet from running the user's text as a formula.
func csvText(text string) string {
	trimmed := strings.TrimLeft(text, " \t\r\n")
	if value, err := strconv.ParseFloat(text, 64); trimmed == "" || err == nil && !math.IsInf(value, 0) || !strings.ContainsAny(trimmed[:1], "=+-@") {
		return text
	}
	return "'" + text
}

// csvNumber keeps every digit. R and pandas both read Inf and an empty cell.
func csvNumber(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return strings.TrimPrefix(strconv.FormatFloat(value, 'g', -1, 64), "+")
}

func fixed(value float64, decimals int) string {
	return strings.TrimPrefix(strconv.FormatFloat(value, 'f', decimals, 64), "+")
}
