package main

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/estimator"
)

func (c *console) printResult(result *analysis.Result, exponentiate bool, format outputFormat) error {
	defer c.warn(result.Warnings)
	return c.print(analysisResult{result, exponentiate}, format)
}

type analysisResult struct {
	result       *analysis.Result
	exponentiate bool
}

func (r analysisResult) printJSON(w io.Writer) error { return printJSON(w, r.result) }

func (r analysisResult) text() string {
	r.result = phrase.Labelled(r.result)
	result := r.result
	var b strings.Builder
	for rest := result.Estimates; len(rest) > 0; {
		if isCrosstab(rest[0]) {
			titles, crosstab, later := leadingCrosstab(rest)
			fmt.Fprintf(&b, "%s%s\n", printableLines(titles), crosstab)
			rest = later
			continue
		}
		end := slices.IndexFunc(rest, func(e analysis.Estimate) bool { return !sameLayout(e, rest[0]) })
		if end < 0 {
			end = len(rest)
		}
		if heading(rest[0]) != "" {
			fmt.Fprintln(&b, printable(heading(rest[0]), ""))
		}
		if rest[0].Where != "" {
			fmt.Fprintf(&b, "Where %s\n", printable(rest[0].Where, ""))
		}
		if rest[0].Standardized != "" {
			fmt.Fprintf(&b, "Standardized to %s\n", printable(rest[0].Standardized, ""))
		}
		fmt.Fprintln(&b, r.estimateGrid(rest[:end]))
		rest = rest[end:]
	}
	if len(result.Tests) > 0 {
		fmt.Fprintln(&b, testGrid(result.Tests))
	}
	for _, covariance := range result.Covariances {
		fmt.Fprintf(&b, "Covariance of %s\n%s\n", printable(strings.TrimSpace(covariance.Estimand+" "+covariance.By.String()), ""), covarianceGrid(covariance))
		if covariance.FMI != nil && len(covariance.Terms) > 1 {
			fmt.Fprintf(&b, "The fmi of these terms together is %s\n\n", phrase.Fixed(*covariance.FMI, 3))
		}
	}
	fmt.Fprintf(&b, "Rule: %s\n", phrase.Rule(result))
	if !r.fromElsewhere() {
		fmt.Fprintf(&b, "Design: %s\n", printable(phrase.Design(result.Design), ""))
	}
	for _, line := range phrase.Legend(result.VariableLabels) {
		fmt.Fprintln(&b, printable(line, ""))
	}
	return b.String()
}

func (r analysisResult) fromElsewhere() bool { return r.result.Kind == "" && r.result.Rule.Pools() }

var (
	regressions    = estimator.Names(func(d *estimator.Descriptor) bool { return d.Regression })
	regressionCall = regexp.MustCompile(`^[( ]*(` + strings.Join(regressions, "|") + `) *\(`)
)

// heading returns an estimand that gets a table of its own, in place of a column.
func heading(e analysis.Estimate) string {
	const widest = 28
	if e.Rows > 0 && (regressionCall.MatchString(e.Estimand) || len(e.Estimand) > widest) {
		return e.Estimand
	}
	return ""
}

func sameLayout(a, b analysis.Estimate) bool {
	return (a.Cell == nil) == (b.Cell == nil) && heading(a) == heading(b) &&
		a.Where == b.Where && a.Level == b.Level && a.Standardized == b.Standardized &&
		slices.EqualFunc(a.By, b.By, func(x, y analysis.Group) bool { return x.Column == y.Column })
}

func isLog(e analysis.Estimate) bool {
	return e.Scale == analysis.ScaleLogOdds || e.Scale == analysis.ScaleLogRate
}

// column is one of a table of estimates.
type column struct {
	shown bool
	title string
	cell  func(e analysis.Estimate) string
}

func (r analysisResult) estimateGrid(estimates []analysis.Estimate) *grid {
	columns := r.labelColumns(estimates)
	g := &grid{textColumns: len(columns)}
	columns = append(columns, slices.DeleteFunc(r.numberColumns(estimates), func(c column) bool { return !c.shown })...)
	rows := make([][]string, len(estimates)+1)
	for _, c := range columns {
		rows[0] = append(rows[0], c.title)
		for i, e := range estimates {
			rows[i+1] = append(rows[i+1], c.cell(e))
		}
	}
	for _, row := range rows {
		g.add(row...)
	}
	return g
}

func (r analysisResult) labelColumns(estimates []analysis.Estimate) []column {
	// A term needs showing only where the estimand does not already say it.
	named := map[string]bool{}
	for i, e := range estimates {
		if r.fromElsewhere() || regressionCall.MatchString(e.Estimand) || i > 0 && e.Estimand == estimates[i-1].Estimand && e.Term != estimates[i-1].Term {
			named[e.Estimand] = true
		}
	}
	columns := []column{{heading(estimates[0]) == "" && !r.fromElsewhere(), "estimand", func(e analysis.Estimate) string { return e.Estimand }}}
	for i, group := range estimates[0].By {
		columns = append(columns, column{true, group.Column, func(e analysis.Estimate) string { return e.By[i].Value }})
	}
	columns = append(columns, column{len(named) > 0, "term", func(e analysis.Estimate) string {
		if named[e.Estimand] {
			return e.Term
		}
		return ""
	}})
	return slices.DeleteFunc(columns, func(c column) bool { return !c.shown })
}

func (r analysisResult) numberColumns(estimates []analysis.Estimate) []column {
	first, rule := estimates[0], r.result.Rule
	ratios := r.exponentiate && isLog(first)
	title := "estimate"
	if ratios {
		title = "ratio"
	}
	// A ratio's standard error is by the delta method, and only sets the rounding.
	value := func(pick func(estimate, lower, upper float64) float64) func(analysis.Estimate) string {
		return func(e analysis.Estimate) string {
			lower, upper := e.Limits()
			if ratio := math.Exp(e.Estimate); ratios {
				return phrase.Rounder(ratio, ratio*min(e.SE(), 1))(math.Exp(pick(e.Estimate, lower, upper)))
			}
			return phrase.Rounder(e.Estimate, e.SE())(pick(e.Estimate, lower, upper))
		}
	}
	return []column{
		{true, title, value(func(estimate, _, _ float64) float64 { return estimate })},
		{!ratios, "se", func(e analysis.Estimate) string { return phrase.Rounder(e.Estimate, e.SE())(e.SE()) }},
		{true, strconv.FormatFloat(100*first.Level, 'g', 6, 64) + "% lower", value(func(_, lower, _ float64) float64 { return lower })},
		{true, "upper", value(func(_, _, upper float64) float64 { return upper })},
		{true, "df", func(e analysis.Estimate) string { return phrase.DF(e.DF) }},
		{regressionCall.MatchString(first.Estimand) || r.fromElsewhere(), "p", func(e analysis.Estimate) string { return phrase.P(e.P()) }},
		{rule != combine.RuleComplete, "fmi", func(e analysis.Estimate) string { return phrase.Fixed(e.FMI, 3) }},
		{rule.Pools() && !ratios, "mcse", func(e analysis.Estimate) string { return phrase.Rounder(e.Estimate, e.SE())(e.MCSE) }},
		{slices.ContainsFunc(estimates, func(e analysis.Estimate) bool { return e.DesignEffect > 0 }), "deff", func(e analysis.Estimate) string {
			if e.NoVariance != "" {
				return ""
			}
			return phrase.Fixed(e.DesignEffect, 2)
		}},
		{slices.ContainsFunc(estimates, func(e analysis.Estimate) bool { return e.IntervalMethod != "" }), "interval", phrase.Interval},
	}
}

func testGrid(tests []analysis.Test) *grid {
	g := &grid{textColumns: 3}
	g.add("test", "in", "method", "F", "df1", "df2", "p")
	for _, t := range tests {
		subject := shortened(t.Estimand, 30) + testScope(t)
		g.add(t.Hypothesis, subject, string(t.Method), phrase.Fixed(t.F, 2), phrase.DF(t.DF1), phrase.DF(t.DF2), phrase.P(t.P()))
	}
	return g
}

// testScope follows a test's estimand with its domain and condition.
func testScope(t analysis.Test) string {
	scope := strings.TrimRight(" "+t.By.String(), " ")
	if t.Where != "" {
		scope += " where " + t.Where
	}
	return scope
}

func covarianceGrid(c analysis.Covariance) *grid {
	g := &grid{textColumns: 1}
	g.add(append([]string{""}, c.Terms...)...)
	for i, row := range c.Matrix {
		cells := []string{c.Terms[i]}
		for _, value := range row {
			cells = append(cells, strconv.FormatFloat(value, 'g', 4, 64))
		}
		g.add(cells...)
	}
	return g
}
