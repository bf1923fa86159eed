package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/internal/app/phrase"
)

// isCrosstab is false where an interval was asked for, since only a list has room for its limits and flags.
func isCrosstab(e analysis.Estimate) bool { return e.Cell != nil && e.IntervalMethod == "" }

// leadingCrosstab returns the two-way table that the estimates begin with, in one domain, and the rest.
func leadingCrosstab(estimates []analysis.Estimate) (titles []string, g *grid, rest []analysis.Estimate) {
	first := estimates[0]
	end := slices.IndexFunc(estimates, func(e analysis.Estimate) bool {
		return e.Estimand != first.Estimand || e.Where != first.Where || !slices.Equal(e.By, first.By)
	})
	if end < 0 {
		end = len(estimates)
	}
	titles = []string{strings.TrimSpace(first.Estimand + " " + first.By.String())}
	if first.Where != "" {
		titles = append(titles, "Where "+first.Where)
	}
	titles = append(titles, fmt.Sprintf("Shares (standard errors), from %d rows", first.Rows))
	return titles, crosstabGrid(estimates[:end]), estimates[end:]
}

// crosstabGrid has a block for each kind of share, under one line of the columns' classes.
func crosstabGrid(estimates []analysis.Estimate) *grid {
	var rows, columns []string
	cells, rowLabels, columnLabels := map[analysis.Cell]string{}, map[string]string{}, []string{}
	for _, e := range estimates {
		if !slices.Contains(rows, e.Cell.Row) {
			rows = append(rows, e.Cell.Row)
			rowLabels[e.Cell.Row] = cmp.Or(e.Cell.RowLabel, e.Cell.Row)
		}
		if !slices.Contains(columns, e.Cell.Column) {
			columns = append(columns, e.Cell.Column)
			columnLabels = append(columnLabels, cmp.Or(e.Cell.ColumnLabel, e.Cell.Column))
		}
		cells[analysis.Cell{Share: e.Cell.Share, Row: e.Cell.Row, Column: e.Cell.Column}] = shareWithError(e)
	}
	g := &grid{textColumns: 2}
	g.add(append([]string{"share", ""}, columnLabels...)...)
	for _, block := range []struct{ share, title string }{{"cell", "of all"}, {"row", "of row"}, {"column", "of column"}} {
		for i, row := range rows {
			line := []string{"", rowLabels[row]}
			if i == 0 {
				line[0] = block.title
			}
			for _, column := range columns {
				line = append(line, cells[analysis.Cell{Share: block.share, Row: row, Column: column}])
			}
			g.add(line...)
		}
	}
	return g
}

// shareWithError keeps to one number of decimals, so that the columns line up.
func shareWithError(e analysis.Estimate) string {
	const decimals = 4
	if !(e.SE() >= 0) {
		return phrase.Fixed(e.Estimate, decimals) + " (none)"
	}
	return fmt.Sprintf("%s (%s)", phrase.Fixed(e.Estimate, decimals), phrase.Fixed(e.SE(), decimals))
}
