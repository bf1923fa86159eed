package report

import (
	"context"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/formula"
)

const (
	mostDefaults  = 20
	mostEstimates = 500
	mostCharted   = 40
)

// defaultEstimands leaves out variables of many classes, which would crowd out the rest.
func (b *builder) defaultEstimands() (estimands []string) {
	const mostClasses = 6
	for _, v := range b.diagnosis.Variables {
		if b.manifest.Design.Describes(v.Name) {
			continue
		}
		if v.Numeric {
			estimands = append(estimands, "mean("+formula.Quote(v.Name)+")")
		} else if len(v.Classes) <= mostClasses {
			estimands = append(estimands, "prop("+formula.Quote(v.Name)+")")
		}
	}
	return estimands[:min(len(estimands), mostDefaults)]
}

func (b *builder) estimates(ctx context.Context, source *release.Release) section {
	s := section{ID: "estimates", Title: "Estimates"}
	if estimands := b.defaultEstimands(); b.Result == nil && len(estimands) > 0 {
		var err error
		if b.Result, err = analysis.OfRelease(ctx, source, analysis.Options{Threads: b.Threads}, analysis.Request{Estimands: estimands}); err != nil {
			b.Result, s.Blocks = nil, []block{{Text: "The usual estimates could not be made: " + phrase.Error(err)}}
		} else {
			s.Blocks = []block{{Note: "No estimands were given, so these are for the variables with the most filled cells."}}
		}
	}
	if b.Result == nil {
		return s
	}
	labelled := phrase.Labelled(b.Result)
	shown := labelled.Estimates[:min(len(labelled.Estimates), mostEstimates)]
	main := block{Text: "Rule: " + phrase.Rule(b.Result) + ".", Table: estimateTable(shown), Figures: b.intervalFigures(shown)}
	if len(shown) < len(b.Result.Estimates) {
		main.Note = fmt.Sprintf("These are the first %d of %s; mi analyze gives them all.", len(shown), grouped(len(b.Result.Estimates)))
	}
	main.Items = slices.Concat(phrase.Legend(labelled.VariableLabels), describeSplines(labelled.Splines))
	s.Blocks = append(s.Blocks, main)
	if tests := labelled.Tests; len(tests) > 0 {
		s.Blocks = append(s.Blocks, block{Heading: "Tests", Table: testTable(tests[:min(len(tests), mostEstimates)])})
	}
	s.Blocks = append(s.Blocks, b.varianceParts(shown))
	return s
}

// describeSplines gives the knots, without which a spline's coefficients mean nothing.
func describeSplines(splines []analysis.Spline) (lines []string) {
	for _, spline := range splines {
		subject := spline.Estimand
		if spline.Where != "" {
			subject += " where " + spline.Where
		}
		lines = append(lines, fmt.Sprintf("In %s, %s has the knots %.6g and the boundary knots %.6g.",
			subject, spline.Term, spline.Knots, spline.Boundary))
	}
	return lines
}

func testTable(tests []analysis.Test) *table {
	t := &table{Header: []string{"Hypothesis", "In", "Domain", "Method", "F", "df1", "df2", "p"}, TextColumns: 4}
	for _, test := range tests {
		rows := strings.Trim(test.Where+"; "+test.By.String(), "; ")
		t.add(test.Hypothesis, test.Estimand, rows, string(test.Method),
			phrase.Fixed(test.F, 2), phrase.DF(test.DF1), phrase.DF(test.DF2), phrase.P(test.P()))
	}
	return t.withoutEmptyColumns()
}

// termOf is empty where the estimand says it already. A lone class or contrast is kept, since it says which.
func termOf(e analysis.Estimate, all []analysis.Estimate) string {
	hasOthers := slices.ContainsFunc(all, func(other analysis.Estimate) bool {
		return other.Estimand == e.Estimand && other.Term != e.Term
	})
	if hasOthers || !strings.Contains(withoutSpaces(e.Estimand), withoutSpaces(e.Term)) {
		return e.Term
	}
	return ""
}

func withoutSpaces(text string) string { return strings.ReplaceAll(text, " ", "") }

func estimateTable(estimates []analysis.Estimate) *table {
	t := &table{Header: []string{
		"Estimand", "Domain", "Term", "Estimate", "SE", "Level", "Lower", "Upper", "df", "FMI",
		"Design effect", "Interval", "Standardized to", "Why no SE",
	}, TextColumns: 3}
	for _, e := range estimates {
		round := phrase.Rounder(e.Estimate, e.SE())
		lower, upper := e.Limits()
		designEffect := ""
		if e.DesignEffect > 0 {
			designEffect = phrase.Fixed(e.DesignEffect, 2)
		}
		t.add(e.Estimand, phrase.Rows(e), termOf(e, estimates), round(e.Estimate), round(e.SE()), strconv.FormatFloat(100*e.Level, 'g', 6, 64)+"%",
			round(lower), round(upper), phrase.DF(e.DF), phrase.Fixed(e.FMI, 3),
			designEffect, phrase.Interval(e), e.Standardized, e.NoVariance)
	}
	return t.withoutEmptyColumns()
}

// chartedTogether keeps crude and standardized estimates apart, and intervals of different levels,
// since a chart names neither.
func chartedTogether(a, b analysis.Estimate) bool {
	return a.Estimand == b.Estimand && a.Standardized == b.Standardized && a.Level == b.Level
}

// intervalFigures draws each estimand that has several estimates, since only those share a scale.
func (b *builder) intervalFigures(estimates []analysis.Estimate) (figures []template.HTML) {
	for rest := estimates; len(rest) > 0 && len(figures) < mostCharted; {
		end := 1
		for end < len(rest) && chartedTogether(rest[end], rest[0]) {
			end++
		}
		group := slices.DeleteFunc(slices.Clone(rest[:end]), func(e analysis.Estimate) bool {
			return e.Term == "(Intercept)" || e.NoVariance != ""
		})
		if rest = rest[end:]; len(group) > 1 {
			figures = append(figures, b.figure(intervalChart(group[:min(len(group), mostCharted)])))
		}
	}
	return figures
}

func intervalChart(estimates []analysis.Estimate) *chart.Chart {
	var (
		names     []string
		dots      []chart.Point
		intervals [][]chart.Point
	)
	least, greatest := math.Inf(1), math.Inf(-1)
	for i, e := range estimates {
		name, y := strings.TrimSpace(phrase.Rows(e)+" "+termOf(e, estimates)), -float64(i)
		if name == "" {
			name = "all"
		}
		lower, upper := e.Limits()
		names, dots, intervals = append(names, name), append(dots, chart.Point{X: e.Estimate, Y: y}), append(intervals, []chart.Point{{X: lower, Y: y}, {X: upper, Y: y}})
		least, greatest = min(least, lower), max(greatest, upper)
	}
	title := estimates[0].Estimand
	if estimates[0].Standardized != "" {
		title += ", standardized"
	}
	c := chart.WithRows(390, names, title)
	if least < 0 && greatest > 0 {
		c.Lines(chart.Grey, 0.5, []chart.Point{{Y: 0.5}, {Y: 0.5 - float64(len(names))}})
	}
	c.Lines(chart.Blue, 1.2, intervals...)
	c.Dots(chart.Blue, dots...)
	return c
}
