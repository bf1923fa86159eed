package main

import (
	"math"
	"slices"
	"strconv"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/base/text"
)

var resultColumns = []string{
	"estimate", "se", "df", "lower", "upper", "level", "p", "fmi", "n", "dropped", "rule", "variance", "within", "between", "c1", "c2", "where",
	"within_nest", "mcse", "deff", "ratio", "ratio_lower", "ratio_upper", "method", "f", "df1", "df2",
	"no_variance", "interval", "nchs", "nchs_reason", "standardized",
}

func (r analysisResult) records() [][]string {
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
		header = append(header, text.Guard(name))
	}
	records := [][]string{append(header, resultColumns...)}
	add := func(estimand, term string, groups []analysis.Group, cells map[string]string) {
		record := append([]string{text.Guard(estimand), text.Guard(term)}, make([]string, len(by))...)
		for _, group := range groups {
			record[2+slices.Index(by, group.Column)] = text.Guard(group.Value)
		}
		cells["rule"] = string(result.Rule)
		for _, column := range resultColumns {
			record = append(record, cells[column])
		}
		records = append(records, record)
	}
	for _, e := range result.Estimates {
		add(e.Estimand, e.Term, e.By, estimateCells(e, result.Rule))
	}
	for _, t := range result.Tests {
		add(t.Estimand, t.Hypothesis, t.By, map[string]string{
			"where": text.Guard(t.Where), "method": string(t.Method),
			"f": csvNumber(t.F), "df1": csvNumber(t.DF1), "df2": csvNumber(t.DF2), "p": csvNumber(t.P()),
		})
	}
	return withLabelColumns(records, result)
}

// estimateCells leaves out the columns that do not apply.
func estimateCells(e analysis.Estimate, rule combine.Rule) map[string]string {
	cells := map[string]string{"n": strconv.Itoa(e.Rows), "dropped": strconv.Itoa(e.Dropped), "where": text.Guard(e.Where)}
	set := func(applies bool, values map[string]float64) {
		for column, value := range values {
			if applies {
				cells[column] = csvNumber(value)
			}
		}
	}
	cells["no_variance"] = e.NoVariance
	cells["interval"] = string(e.IntervalMethod)
	cells["standardized"] = text.Guard(e.Standardized)
	outcome, reason := e.NCHS()
	cells["nchs"], cells["nchs_reason"] = string(outcome), reason
	lower, upper := e.Limits()
	set(true, map[string]float64{
		"estimate": e.Estimate, "se": e.SE(), "df": e.DF, "lower": lower, "upper": upper, "level": e.Level,
		"p": e.P(), "fmi": e.FMI, "variance": e.Variance.Total, "within": e.Variance.Within,
	})
	set(rule == combine.RuleConditionalMean && e.NoVariance == "", map[string]float64{"c1": e.Variance.C1, "c2": e.Variance.C2})
	set(rule.Pools(), map[string]float64{"between": e.Variance.Between, "mcse": e.MCSE})
	set(rule.TwoStage(), map[string]float64{"within_nest": e.Variance.WithinNest})
	set(e.DesignEffect > 0, map[string]float64{"deff": e.DesignEffect})
	set(isLog(e), map[string]float64{"ratio": math.Exp(e.Estimate), "ratio_lower": math.Exp(lower), "ratio_upper": math.Exp(upper)})
	return cells
}
