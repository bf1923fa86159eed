package report

import (
	"context"
	"fmt"
	"html/template"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/chart"
	"github.com/mi/mi/internal/disclosure"
	"github.com/mi/mi/internal/phrase"
)

func (b *builder) disclosure(ctx context.Context, source *release.Release) (section, error) {
	s := section{ID: "disclosure", Title: "Utility and risk"}
	if b.Original == nil {
		s.Blocks = []block{{Text: "These need the real data. The producer can add them with mi report --original FILE."}}
		return s, nil
	}
	a, err := disclosure.Assess(ctx, source, b.Original, b.Assess)
	if err != nil {
		return s, err
	}
	b.Warnings = append(b.Warnings, a.Warnings...)
	overlaps := &table{Header: []string{"Estimand", "Term", "Real", "SE", "Synthetic", "SE", "Overlap"}, TextColumns: 2}
	for _, o := range a.Overlaps[:min(len(a.Overlaps), mostEstimates)] {
		round := phrase.Rounder(o.Original, o.OriginalSE)
		overlaps.add(o.Estimand, o.Term, round(o.Original), round(o.OriginalSE), round(o.Synthetic), round(o.SyntheticSE), phrase.Fixed(o.Overlap, 2))
	}
	recoveries := &table{Header: []string{"Variable", "Replaced", "% recovered", "% by one guess for all"}, TextColumns: 1}
	for _, v := range a.Recoveries {
		recoveries.add(v.Variable, grouped(v.Cells), percent(v.Recovered), percent(v.Baseline))
	}
	risk := block{Heading: "Risk, for the producer only", Note: "These measures cannot show that a release is safe: synthesis is no formal guarantee of privacy.",
		Text: fmt.Sprintf("%s real records are unique on %s. On average, %.1f of them are unique in a synthetic file too.", grouped(a.Uniques), inWords(a.Keys), a.ReplicatedUniques)}
	if recoveries.Rows != nil {
		risk.Table = recoveries
	}
	s.Blocks = []block{{
		Heading: "Utility, for the producer only", Table: overlaps, Figures: []template.HTML{b.figure(overlapChart(a.Overlaps[:min(len(a.Overlaps), mostCharted)]))},
		Text: fmt.Sprintf("The 95%% intervals overlap by %.2f on average, where 1 is identical. The propensity-score MSE is %.3g, or %.1f times what two samples of one population would give.",
			a.MeanOverlap, a.PMSE, a.PMSERatio),
	}, risk}
	return s, nil
}

// overlapChart puts every estimate on one scale, that of its real standard error.
func overlapChart(overlaps []disclosure.Overlap) *chart.Chart {
	const z = 1.96
	var (
		names     []string
		dots      []chart.Point
		intervals [][]chart.Point
	)
	for i, o := range overlaps {
		x, half, y := (o.Synthetic-o.Original)/o.OriginalSE, z*o.SyntheticSE/o.OriginalSE, -float64(i)
		names, dots, intervals = append(names, o.Term), append(dots, chart.Point{X: x, Y: y}), append(intervals, []chart.Point{{X: x - half, Y: y}, {X: x + half, Y: y}})
	}
	c := chart.WithRows(600, names, "real standard errors from the real estimate")
	c.Areas(chart.Pale, chart.Box(-z, z, 0.5-float64(len(names)), 0.5))
	c.Lines(chart.Orange, 1.2, intervals...)
	c.Dots(chart.Orange, dots...)
	c.Key("real ± 1.96 SE", chart.Pale)
	c.Key("synthetic ± 1.96 SE", chart.Orange)
	return c
}
