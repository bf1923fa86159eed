package report

import (
	"context"
	"fmt"
	"html/template"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/disclosure"
	"github.com/mi/mi/internal/app/phrase"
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
	overlaps := &table{Header: []string{"Estimand", "Term", "Real", "95% interval", "Synthetic", "95% interval", "Overlap"}, TextColumns: 2}
	for _, o := range a.Overlaps[:min(len(a.Overlaps), mostEstimates)] {
		round := phrase.Rounder(o.Original, o.OriginalSE)
		interval := func(limits [2]float64) string { return round(limits[0]) + " to " + round(limits[1]) }
		overlaps.add(o.Estimand, o.Name(), round(o.Original), interval(o.Limits[0]), round(o.Synthetic), interval(o.Limits[1]), phrase.Fixed(o.Overlap, 2))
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
	const farthest = 12
	var (
		names            []string
		dots             []chart.Point
		bands, intervals [][]chart.Point
	)
	for i, o := range overlaps {
		at := func(value float64) chart.Point {
			return chart.Point{X: min(max((value-o.Original)/o.OriginalSE, -farthest), farthest), Y: -float64(i)}
		}
		names, dots = append(names, o.Name()), append(dots, at(o.Synthetic))
		bands = append(bands, chart.Box(at(o.Limits[0][0]).X, at(o.Limits[0][1]).X, -float64(i)-0.4, -float64(i)+0.4))
		intervals = append(intervals, []chart.Point{at(o.Limits[1][0]), at(o.Limits[1][1])})
	}
	c := chart.WithRows(600, names, fmt.Sprint("real standard errors from the real estimate, up to ", farthest))
	c.Areas(chart.Pale, bands...)
	c.Lines(chart.Orange, 1.2, intervals...)
	c.Dots(chart.Orange, dots...)
	c.Key("real", chart.Pale)
	c.Key("synthetic", chart.Orange)
	return c
}
