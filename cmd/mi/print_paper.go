package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/paper"
	"github.com/mi/mi/internal/app/phrase"
)

// document has the terminal's tables, with every digit behind their numbers.
func (r analysisResult) document(workbook bool) paper.Document {
	r.result = phrase.Labelled(r.result)
	d := paper.Document{Notes: append(r.notes(), warningNotes(r.result.Warnings)...)}
	for rest := r.result.Estimates; len(rest) > 0; {
		if isCrosstab(rest[0]) && !workbook { // A workbook keeps each number in a cell of its own.
			titles, crosstab, later := leadingCrosstab(rest)
			d.Tables = append(d.Tables, paperTable(strings.Join(titles, ". "), crosstab, func(int, string) (float64, bool) { return 0, false }))
			rest = later
			continue
		}
		end := slices.IndexFunc(rest, func(e analysis.Estimate) bool { return !sameLayout(e, rest[0]) })
		if end < 0 {
			end = len(rest)
		}
		d.Tables = append(d.Tables, r.estimateTable(rest[:end]))
		rest = rest[end:]
	}
	if tests := r.result.Tests; len(tests) > 0 {
		table := paperTable("Tests", testGrid(tests), func(row int, title string) (float64, bool) {
			t := tests[row]
			value, ok := map[string]float64{"F": t.F, "df1": t.DF1, "df2": t.DF2, "p": t.P()}[title]
			return value, ok
		})
		for i, t := range tests { // The terminal cuts it short.
			table.Rows[i][1].Text = t.Estimand + testScope(t)
		}
		d.Tables = append(d.Tables, table)
	}
	for _, c := range r.result.Covariances {
		title := strings.TrimSpace("Covariance of " + c.Estimand + " " + c.By.String())
		d.Tables = append(d.Tables, paperTable(title, covarianceGrid(c), func(row int, term string) (float64, bool) {
			if column := slices.Index(c.Terms, term); column >= 0 {
				return c.Matrix[row][column], true
			}
			return 0, false
		}))
	}
	return d
}

func (r analysisResult) estimateTable(estimates []analysis.Estimate) paper.Table {
	first := estimates[0]
	title := heading(first)
	if first.Where != "" {
		title += ", where " + first.Where
	}
	if first.Standardized != "" {
		title += ", standardized to " + first.Standardized
	}
	if strings.HasPrefix(title, ", ") {
		title = "Estimates" + title
	}
	return paperTable(title, r.estimateGrid(estimates), func(row int, title string) (float64, bool) {
		e := estimates[row]
		lower, upper := e.Limits()
		if r.exponentiate && isLog(first) {
			lower, upper = math.Exp(lower), math.Exp(upper)
		}
		if strings.HasSuffix(title, "% lower") {
			return lower, true
		}
		value, ok := map[string]float64{
			"estimate": e.Estimate, "ratio": math.Exp(e.Estimate), "se": e.SE(), "upper": upper,
			"df": e.DF, "p": e.P(), "fmi": e.FMI, "mcse": e.MCSE, "deff": e.DesignEffect,
		}[title]
		return value, ok
	})
}

// paperTable asks for the unrounded number in each row of a titled column. A column that has none keeps what it shows.
func paperTable(title string, g *grid, exact func(row int, title string) (float64, bool)) paper.Table {
	t := paper.Table{Title: title, TextColumns: g.textColumns, Header: g.rows[0]}
	for i, row := range g.rows[1:] {
		cells := make([]paper.Cell, len(row))
		for j, text := range row {
			cells[j].Text = text
			if g.isText(j) || text == "" {
				continue
			}
			if value, ok := exact(i, t.Header[j]); ok {
				cells[j] = paper.Number(value, text)
			} else if value, err := strconv.ParseFloat(text, 64); err == nil {
				cells[j] = paper.Number(value, text)
			}
		}
		t.Rows = append(t.Rows, cells)
	}
	return t
}

// notes says how the estimates were made, and what the variables are.
func (r analysisResult) notes() []string {
	notes := []string{"Rule: " + phrase.Rule(r.result)}
	if !r.fromElsewhere() {
		notes = append(notes, "Design: "+phrase.Design(r.result.Design))
	}
	return append(notes, phrase.Legend(r.result.VariableLabels)...)
}

func warningNotes(warnings []release.Warning) (notes []string) {
	for _, w := range warnings {
		notes = append(notes, fmt.Sprintf("Warning (%s): %s", w.Code, w.Message))
	}
	return notes
}

func printableLines(lines []string) string {
	var b strings.Builder
	for _, line := range lines {
		fmt.Fprintln(&b, printable(line, ""))
	}
	return b.String()
}
