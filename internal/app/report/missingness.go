package report

import (
	"fmt"
	"html/template"
	"slices"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/diagnose"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/kind"
)

// made is the word for the cells that the release filled.
func (b *builder) made() string {
	if b.manifest.Kind.Synthetic() {
		return "drawn"
	}
	return "imputed"
}

func (b *builder) anchor(variable string) string {
	if at := slices.IndexFunc(b.diagnosis.Variables, func(v diagnose.Variable) bool { return v.Name == variable }); at >= 0 {
		return fmt.Sprint("v", at+1)
	}
	return ""
}

func (b *builder) missingness() section {
	m, s := &b.manifest, section{ID: "missingness", Title: "What was " + b.made()}
	if len(b.diagnosis.Variables) == 0 {
		return s
	}
	t := &table{Header: []string{"Variable", "Family", "Observed", "Filled", "% filled", "R-hat"}, TextColumns: 2}
	for _, v := range slices.SortedStableFunc(slices.Values(m.Variables), func(a, b release.Variable) int { return b.Imputed - a.Imputed }) {
		rHat := ""
		if v.RHat != nil {
			rHat = phrase.Fixed(*v.RHat, 2)
		}
		cells := []string{v.Name, v.Family, grouped(v.Observed), grouped(v.Imputed), percent(float64(v.Imputed) / float64(max(v.Imputed+v.Observed, 1))), rHat}
		t.Rows = append(t.Rows, row{cells, b.anchor(v.Name), slices.ContainsFunc(m.Warnings, func(w release.Warning) bool { return w.Code == "not-mixed" && w.Variable == v.Name })})
	}
	counts := block{Table: t.withoutEmptyColumns()}
	if m.Imported {
		counts.Note = "Unless the files had flags or the original data, a cell counts as observed if it is the same in every imputation."
	}
	s.Blocks = []block{counts}
	if kind.Of(m.Kind).NewUnits {
		return s
	}
	p, among := b.diagnosis.Patterns, ""
	if len(p.Variables) < len(b.diagnosis.Variables) {
		among = fmt.Sprintf(" among the %d variables with the most", len(p.Variables))
	}
	s.Blocks = append(s.Blocks, block{
		Heading: "Patterns",
		Text: fmt.Sprintf("The filled cells%s form %s, and %s%% of the rows have none. Each column below is one of the commonest.",
			among, counted(p.Count, "pattern"), percent(float64(p.Complete)/float64(max(b.diagnosis.Rows, 1)))),
		Figures: []template.HTML{b.figure(b.patternChart(p))},
	})
	return s
}

func (b *builder) patternChart(p diagnose.Patterns) *chart.Chart {
	var (
		shares       []string
		kept, filled [][]chart.Point
	)
	for i, pattern := range p.Commonest {
		shares = append(shares, percent(float64(pattern.Rows)/float64(b.diagnosis.Rows)))
		for j := range p.Variables {
			x, y := float64(i), -float64(j)
			if cell := chart.Box(x-0.46, x+0.46, y-0.42, y+0.42); pattern.Filled>>j&1 == 1 {
				filled = append(filled, cell)
			} else {
				kept = append(kept, cell)
			}
		}
	}
	c := chart.WithRows(float64(270+26*len(shares)), p.Variables, "% of rows")
	c.NameColumns(shares)
	c.Areas(chart.Pale, kept...)
	c.Areas(chart.Orange, filled...)
	c.Key("left as it was", chart.Pale)
	c.Key(b.made(), chart.Orange)
	return c
}
