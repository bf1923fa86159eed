// Package paper writes tables as Markdown, as LaTeX and as an Excel workbook. It takes all text to be a user's,
// and so never as markup or a formula.
package paper

import (
	"math"
	"strings"
	"unicode"
)

// Document is some tables, and the notes that must stay with them.
type Document struct {
	Tables []Table
	Notes  []string
}

// Table has TextColumns columns that name a row, and then its numbers. Every row is as long as the header.
type Table struct {
	Title       string
	TextColumns int
	Header      []string
	Rows        [][]Cell
}

// Cell is text, which may be the rounded form of a number.
type Cell struct {
	Text string
	// Indented marks a row that belongs to the last one that is not.
	Indented bool

	number   float64
	isNumber bool
}

// Number returns a cell that reads as the text, and has every digit in a workbook. One that is not finite is text.
func Number(value float64, text string) Cell {
	return Cell{Text: text, number: value, isNumber: !math.IsNaN(value) && !math.IsInf(value, 0)}
}

// oneLine replaces line breaks and other control characters, which would end a row or spoil a file.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.In(r, unicode.Zl, unicode.Zp) {
			return ' '
		}
		return r
	}, text)
}

// lines returns the header and the rows, with their text escaped.
func (t Table) lines(escape func(string) string, indent string) [][]string {
	lines := make([][]string, len(t.Rows)+1)
	for _, title := range t.Header {
		lines[0] = append(lines[0], escape(title))
	}
	for i, row := range t.Rows {
		for _, cell := range row {
			text := escape(cell.Text)
			if cell.Indented {
				text = indent + text
			}
			lines[i+1] = append(lines[i+1], text)
		}
	}
	return lines
}
