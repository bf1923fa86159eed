package report

import (
	"html/template"
	"image/color"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/rule"
)

func (b *builder) varianceParts(estimates []analysis.Estimate) block {
	estimates = slices.DeleteFunc(slices.Clone(estimates), func(e analysis.Estimate) bool { return e.NoVariance != "" })
	applied := rule.Of(b.Result.Rule)
	mean := b.Result.Rule == combine.RuleConditionalMean
	t := &table{Header: []string{"Estimand", "Domain", "Term", "Total", "U", "B", "W", "C1", "C2"}, TextColumns: 3}
	part := func(applies bool, value float64) string {
		if !applies {
			return ""
		}
		return strconv.FormatFloat(value, 'g', 3, 64)
	}
	for _, e := range estimates {
		v := e.Variance
		t.add(e.Estimand, phrase.Rows(e), termOf(e, estimates), part(true, v.Total), part(true, v.Within),
			part(applied.Pools, v.Between), part(applied.TwoStage, v.WithinNest), part(mean, v.C1), part(mean, v.C2))
		t.Rows[len(t.Rows)-1].Flagged = e.Fallback
	}
	note := "U is the sampling variance of a file taken as complete."
	switch {
	case mean:
		note += " C1 is from not knowing the values given their means, and C2 from not knowing the means."
	case applied.TwoStage:
		note += " B is the variance of the estimates between nests, and W within them."
	case applied.Pools:
		note += " B is the variance of the estimates between files."
	}
	if slices.ContainsFunc(estimates, func(e analysis.Estimate) bool { return e.Fallback }) {
		note += " In the shaded rows that total was not positive, and another was used."
	}
	parts := block{
		Heading: "Where the variance comes from",
		Text:    "The total is " + applied.Total + ".",
		Note:    note,
		Table:   t.withoutEmptyColumns(),
	}
	if !applied.NoSamplingShare && len(estimates) > 0 {
		parts.Figures = []template.HTML{b.figure(b.shareChart(estimates[:min(len(estimates), mostCharted)]))}
	}
	return parts
}

// shares splits a total into sampling and up to two additions, which have names.
func (b *builder) shares(v combine.Variance) (shares [3]float64, additions []string) {
	last, additions := 0.0, []string{"the " + b.made() + " values"}
	switch b.Result.Rule {
	case combine.RuleConditionalMean:
		last, additions = v.C2, []string{"values, C1", "parameters, C2"}
	case combine.RuleNested:
		last, additions = (1-1/float64(b.Result.R))*v.WithinNest, []string{"between nests", "within nests"}
	default:
	}
	sampling := min(v.Within, v.Total)
	return [3]float64{sampling / v.Total, (v.Total - sampling - last) / v.Total, last / v.Total}, additions
}

func (b *builder) shareChart(estimates []analysis.Estimate) *chart.Chart {
	var (
		names []string
		bars  [3][][]chart.Point
	)
	for i, e := range estimates {
		name, from := e.Estimand, 0.0
		if term := termOf(e, estimates); term != "" {
			name = term
		}
		names = append(names, strings.TrimSpace(name+" "+phrase.Rows(e)))
		shares, _ := b.shares(e.Variance)
		for k, share := range shares {
			bars[k], from = append(bars[k], chart.Box(from, from+100*share, -float64(i)-0.35, -float64(i)+0.35)), from+100*share
		}
	}
	c := chart.WithRows(600, names, "% of the total variance")
	_, additions := b.shares(combine.Variance{})
	for k, name := range append([]string{"sampling, U"}, additions...) {
		shade := []color.Color{chart.Pale, chart.Orange, chart.Green}[k]
		c.Areas(shade, bars[k]...)
		c.Key(name, shade)
	}
	return c
}
