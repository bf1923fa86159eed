package main

import (
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
)

// lineWidth is what everything printed for people keeps within.
const lineWidth = 100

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

func (g *grid) isText(column int) bool {
	return column < g.textColumns || g.textLast && column == len(g.rows[0])-1
}

// String cuts nothing off. It wraps long text, and moves the numbers that still do not fit to a table below.
func (g *grid) String() string {
	const gap, narrowest = 2, 14
	widths := make([]int, len(g.rows[0]))
	for _, row := range g.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], runewidth.StringWidth(cell))
		}
	}
	span := func(columns []int) (width int) {
		for _, i := range columns {
			width += gap + widths[i]
		}
		return width - gap
	}
	var all, texts []int
	for i := range widths {
		if all = append(all, i); g.isText(i) {
			texts = append(texts, i)
		}
	}
	for span(all) > lineWidth && texts != nil {
		widest := slices.MaxFunc(texts, func(a, b int) int { return widths[a] - widths[b] })
		if widths[widest] <= narrowest {
			break
		}
		widths[widest]--
	}
	var panels []string
	for rest := all[g.textColumns:]; len(rest) > 0; {
		columns := slices.Clone(all[:g.textColumns])
		for len(rest) > 0 && (len(columns) == g.textColumns || span(columns)+gap+widths[rest[0]] <= lineWidth) {
			columns, rest = append(columns, rest[0]), rest[1:]
		}
		panels = append(panels, g.panel(columns, widths))
	}
	return strings.Join(panels, "\n")
}

func (g *grid) panel(columns, widths []int) string {
	var b strings.Builder
	for _, row := range g.rows {
		cells, height := make([][]string, len(columns)), 1
		for k, i := range columns {
			cells[k] = wrapped(row[i], widths[i])
			height = max(height, len(cells[k]))
		}
		for line := range height {
			padded := make([]string, len(columns))
			for k, i := range columns {
				if line < len(cells[k]) {
					padded[k] = cells[k][line]
				}
				if g.isText(i) {
					padded[k] = runewidth.FillRight(padded[k], widths[i])
				} else {
					padded[k] = runewidth.FillLeft(padded[k], widths[i])
				}
			}
			b.WriteString(strings.TrimRight(strings.Join(padded, "  "), " ") + "\n")
		}
	}
	return b.String()
}

// wrapped breaks text into lines of a width, at a space if there is one.
func wrapped(text string, width int) (lines []string) {
	for runewidth.StringWidth(text) > width {
		line := runewidth.Truncate(text, width, "")
		if line == "" {
			break
		}
		if space := strings.LastIndex(text[:len(line)+1], " "); space > 0 {
			line = text[:space]
		}
		lines, text = append(lines, line), strings.TrimPrefix(text[len(line):], " ")
	}
	return append(lines, text)
}

// paragraph wraps one line of text, and indents what follows.
func paragraph(text string) string {
	if runewidth.StringWidth(text) <= lineWidth {
		return text + "\n"
	}
	return strings.Join(wrapped(text, lineWidth-2), "\n  ") + "\n"
}

func shortened(text string, width int) string { return runewidth.Truncate(text, width, "...") }
