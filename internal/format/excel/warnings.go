package excel

import (
	"fmt"
	"slices"
)

func (g *grid) warnings(titled, stale bool) (warnings []string) {
	warn := func(when bool, text string, values ...any) {
		if when {
			warnings = append(warnings, fmt.Sprintf(text, values...))
		}
	}
	warn(titled, "its column names were taken from row %d, and what is above as a title; if not, give --header-line",
		g.header)
	warn(slices.ContainsFunc(g.subheader.cells, g.headsNumbers),
		"row %d looks like a second row of names or units, but was read as data; if it is one, delete it",
		g.subheader.number)
	warn(g.blank > 0, "%d row(s) with every cell empty were skipped; to keep such a row, put NA in a cell", g.blank)
	warn(g.firstTotal > 0, "row %d looks like a total, but was read as data; if it is one, delete it", g.firstTotal)
	warn(g.shortRows > 0, "its rows from %d on look like notes, but were read as data; if they are, delete them",
		g.shortRows)
	warn(g.errors > 0, "%d cell(s) with an error, such as %s, were read as missing", g.errors, g.firstError)
	warn(stale && g.formulas, "its formulas may not have been calculated; open it in a spreadsheet and save it")
	return warnings
}

// headsNumbers reports whether a cell in the first row of data is the only word in its column, and has others below.
func (g *grid) headsNumbers(c cell) bool {
	below := g.columns[c.column-1]
	return below.words == 1 && below.rows > 1 && !g.isMissing(c)
}

func (g *grid) footerWarning() []string {
	if len(g.footer) == 0 {
		return nil
	}
	first, last := g.footer[0], g.footer[len(g.footer)-1]
	rows := fmt.Sprintf("row %d", first.number)
	if len(g.footer) > 1 {
		rows = fmt.Sprintf("rows %d to %d", first.number, last.number)
	}
	return []string{fmt.Sprintf(
		"a total or notes below the table were left out (%s, starting %.40q); if they are data, %s",
		rows, first.cells[0].text, csvAdvice)}
}

// mergeWarning names the first merged range that reaches the data.
func (g *grid) mergeWarning(merged []area) []string {
	for _, a := range merged {
		if a.last.row > g.header && a.first.row <= g.last {
			return []string{fmt.Sprintf(
				"merged cells, such as %s, were read as empty but for the first; unmerge and fill them", a)}
		}
	}
	return nil
}
