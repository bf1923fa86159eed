package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
)

func (c *console) printResult(result *analysis.Result, format outputFormat) error {
	defer c.warn(result.Warnings)
	return c.print(resultReport{result}, format)
}

type resultReport struct{ result *analysis.Result }

func (r resultReport) printJSON(w io.Writer) error { return printJSON(w, r.result) }

func (r resultReport) text() string {
	result := r.result
	var b strings.Builder
	for rest := result.Estimates; len(rest) > 0; {
		end := slices.IndexFunc(rest, func(e analysis.Estimate) bool { return !sameLayout(e, rest[0]) })
		if end < 0 {
			end = len(rest)
		}
		if rest[0].Where != "" {
			fmt.Fprintf(&b, "Where %s\n", printable(rest[0].Where, ""))
		}
		fmt.Fprintln(&b, estimateGrid(rest[:end]))
		rest = rest[end:]
	}
	fmt.Fprintf(&b, "Rule: %s\nDesign: %s\n", describeRule(result), printable(describeDesign(result.Design), ""))
	return b.String()
}

func sameLayout(a, b analysis.Estimate) bool {
	return a.Where == b.Where && a.Level == b.Level && slices.EqualFunc(a.By, b.By, func(x, y analysis.Group) bool { return x.Column == y.Column })
}

func estimateGrid(estimates []analysis.Estimate) *grid {
	// A term needs showing only where the estimand does not already say it.
	severalTerms := map[string]bool{}
	for i, e := range estimates {
		if i > 0 && e.Estimand == estimates[i-1].Estimand && e.Term != estimates[i-1].Term {
			severalTerms[e.Estimand] = true
		}
	}
	labels := func(estimand, term string, groups []analysis.Group, text func(analysis.Group) string) []string {
		cells := []string{estimand}
		for _, group := range groups {
			cells = append(cells, text(group))
		}
		if len(severalTerms) > 0 {
			cells = append(cells, term)
		}
		return cells
	}
	header := labels("estimand", "term", estimates[0].By, func(g analysis.Group) string { return g.Column })
	level := strconv.FormatFloat(100*estimates[0].Level, 'g', 6, 64) + "%"
	g := &grid{textColumns: len(header)}
	g.add(append(header, "estimate", "se", level+" lower", "upper", "df", "fmi")...)
	for _, e := range estimates {
		term := ""
		if severalTerms[e.Estimand] {
			term = e.Term
		}
		lower, upper := e.Interval(e.Level)
		round := rounderFor(e.Estimate, e.SE())
		g.add(append(labels(e.Estimand, term, e.By, func(g analysis.Group) string { return g.Value }),
			round(e.Estimate), round(e.SE()), round(lower), round(upper), formatDF(e.DF), fixed(e.FMI, 3))...)
	}
	return g
}

// rounderFor rounds to the third significant digit of the standard error.
func rounderFor(estimate, se float64) func(float64) string {
	if size := max(math.Abs(estimate), se); se <= 1e-10*size || se < 1e-8 || size >= 1e13 {
		return func(value float64) string { return strconv.FormatFloat(value, 'g', 6, 64) }
	}
	decimals := max(2-int(math.Floor(math.Log10(se))), 0)
	return func(value float64) string { return fixed(value, decimals) }
}

func formatDF(df float64) string {
	if df >= 1e7 && !math.IsInf(df, 1) {
		return strconv.FormatFloat(df, 'e', 0, 64)
	} else if df >= 100 || df == math.Trunc(df) {
		return fixed(df, 0)
	}
	return fixed(df, 1)
}

func describeRule(result *analysis.Result) string {
	switch result.Rule {
	case combine.RuleConditionalMean:
		return "conditional-mean (variance U + C1 + C2)"
	case combine.RuleComplete:
		return "complete (every value is taken as observed)"
	default:
		return fmt.Sprintf("%s (m = %d)", result.Rule, result.M)
	}
}

func describeDesign(design survey.Spec) string {
	var parts []string
	for _, part := range [][2]string{{"weights", design.Weights}, {"strata", design.Strata}, {"PSUs", design.PSU}, {"fpc", design.FPC}} {
		if part[1] != "" {
			parts = append(parts, part[0]+" "+part[1])
		}
	}
	if len(parts) == 0 {
		return "none given, so a simple random sample"
	}
	return strings.Join(parts, ", ")
}

var resultColumns = []string{
	"estimate", "se", "df", "lower", "upper", "level", "p", "fmi", "n", "dropped", "rule", "variance", "within", "between", "c1", "c2", "where",
}

func (r resultReport) records() [][]string {
	result := r.result
	var by []string
	for _, e := range result.Estimates {
		for _, group := range e.By {
			if !slices.Contains(by, group.Column) {
				by = append(by, group.Column)
			}
		}
	}
	header := []string{"estimand", "term"}
	for _, name := range by {
		for slices.Contains(header, name) || slices.Contains(resultColumns, name) {
			name = "by_" + name
		}
		header = append(header, csvText(name))
	}
	records := [][]string{append(header, resultColumns...)}
	for _, e := range result.Estimates {
		groups := make([]string, len(by))
		for _, group := range e.By {
			groups[slices.Index(by, group.Column)] = csvText(group.Value)
		}
		records = append(records, slices.Concat([]string{csvText(e.Estimand), csvText(e.Term)}, groups, estimateCells(e, result.Rule)))
	}
	return records
}

func estimateCells(e analysis.Estimate, rule combine.Rule) []string {
	lower, upper := e.Interval(e.Level)
	var between, c1, c2 string
	if rule == combine.RuleConditionalMean {
		c1, c2 = csvNumber(e.Variance.C1), csvNumber(e.Variance.C2)
	} else if rule != combine.RuleComplete {
		between = csvNumber(e.Variance.Between)
	}
	return []string{
		csvNumber(e.Estimate), csvNumber(e.SE()), csvNumber(e.DF), csvNumber(lower), csvNumber(upper), csvNumber(e.Level),
		csvNumber(e.P()), csvNumber(e.FMI), strconv.Itoa(e.Rows), strconv.Itoa(e.Dropped), string(rule),
		csvNumber(e.Variance.Total), csvNumber(e.Variance.Within), between, c1, c2, csvText(e.Where),
	}
}
