package report

import (
	"fmt"
	"html/template"
	"math"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/diagnose"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/table/temporal"
)

const smallWidth, smallHeight = 178, 130

func (b *builder) variables() section {
	d, s := b.diagnosis, section{ID: "variables", Title: "Each variable"}
	if len(d.Variables) == 0 {
		return s
	}
	text := "Imputed values need not look like observed ones, since those who do not answer often differ. Look for values that are impossible, or for a difference that the predictors cannot explain."
	if kind.Of(b.manifest.Kind).Means {
		text += " Conditional means always vary less than real values."
	} else if b.manifest.Kind.Synthetic() {
		text = "Synthetic values should look like the real ones that they replace."
	}
	if b.manifest.Iterations > 1 && !b.manifest.Kind.Synthetic() {
		text += " Chains have mixed if their lines cross freely and show no trend."
	}
	note := fmt.Sprintf("The distributions are unweighted, and from %s. The outer bars take in the tails.", counted(d.Files, "file"))
	if d.Rows < b.manifest.Rows {
		note += fmt.Sprintf(" They and the patterns are from %s rows, in evenly spaced row groups.", grouped(d.Rows))
	}
	if len(d.Variables) == diagnose.MostVariables && len(b.manifest.Variables) > len(d.Variables) {
		note += fmt.Sprintf(" Only the %d variables with the most filled cells are drawn.", len(d.Variables))
	}
	s.Blocks = []block{{Text: text, Note: note}}
	for _, v := range d.Variables {
		s.Blocks = append(s.Blocks, b.card(v))
	}
	return s
}

func (b *builder) card(v diagnose.Variable) block {
	card := block{ID: b.anchor(v.Name), Heading: v.Name, Card: true, Note: describeModel(v.Variable)}
	if v.Label != "" {
		card.Heading += ": " + v.Label
	}
	kept := "observed"
	if v.Synthesized && b.Original != nil {
		kept = "real"
	}
	if v.Edges != nil {
		card.Text = strings.TrimSpace(describeValues(kept, v.Comparison.Observed, v.Scale) + describeValues(b.made(), v.Made, v.Scale))
	}
	card.Text = strings.TrimSpace(v.Description + " " + card.Text)
	card.Figures = []template.HTML{b.figure(distributionChart(v.Comparison, kept, b.made()))}
	if len(v.Chains) > 0 {
		title := "Mean of the imputed values"
		if v.RHat != nil {
			title += "; R-hat " + phrase.Fixed(*v.RHat, 2)
		}
		means := traceChart(v.Chains, func(t release.Trace) []float64 { return t.Means }).Titled(title)
		spread := "Their standard deviation"
		if v.Scale.IsTime() {
			means.LabelY(v.Scale.Tick)
			spread += ", in " + v.Scale.Unit()
		}
		card.Figures = append(card.Figures, b.figure(means), b.figure(traceChart(v.Chains, standardDeviations).Titled(spread)))
	}
	if v.Check != nil && v.Check.Examples != nil {
		intervals := overimputationChart(v.Check)
		if v.Scale.IsTime() {
			intervals.LabelX(v.Scale.Tick)
			intervals.LabelY(v.Scale.Tick)
		}
		card.Figures = append(card.Figures, b.figure(intervals))
	}
	return card
}

func describeModel(v release.Variable) string {
	const longest = 700
	parts := []string{v.Family}
	for _, part := range [][2]string{
		{"transform", diagnose.FirstFit(v).Transform}, {"where", v.Universe}, {"at least", v.Lower}, {"at most", v.Upper}, {"as", v.Derive}, {"", diagnose.WholeFormula(v)},
	} {
		if part[1] != "" {
			parts = append(parts, strings.TrimSpace(part[0]+" "+part[1]))
		}
	}
	if v.Delta != 0 {
		parts[0] += fmt.Sprint(", shifted by ", v.Delta)
	}
	return runewidth.Truncate(strings.Join(parts, "; "), longest, " … (the rest is in "+release.ManifestName+")")
}

func describeValues(which string, d diagnose.Distribution, scale temporal.Scale) string {
	if d.Count < 2 {
		return ""
	}
	round := phrase.Rounder(d.Mean, d.SD)
	sd := round(d.SD)
	if scale.IsTime() {
		round, sd = scale.Brief, sd+" "+scale.Unit()
	}
	return fmt.Sprintf("The %s values have mean %s and SD %s, and run from %s to %s. ", which, round(d.Mean), sd, round(d.Least), round(d.Greatest))
}

func distributionChart(v diagnose.Comparison, kept, made string) (c *chart.Chart) {
	const width = 265
	if v.Edges != nil {
		c = chart.New(width, smallHeight, "", "% of values")
		c.Areas(chart.Pale, steps(v.Edges, v.Observed.Shares))
		c.Lines(chart.Orange, 1.2, steps(v.Edges, v.Made.Shares))
		if v.Scale.IsTime() {
			c.LabelX(v.Scale.Tick)
		}
	} else {
		c = chart.WithRows(width, v.Classes, "% of values")
		for i := range v.Classes {
			y := -float64(i)
			c.Areas(chart.Pale, chart.Box(0, 100*v.Observed.Shares[i], y, y+0.4))
			c.Areas(chart.Orange, chart.Box(0, 100*v.Made.Shares[i], y-0.4, y))
		}
	}
	if v.Observed.Count > 0 {
		c.Key(kept, chart.Pale)
	}
	c.Key(made, chart.Orange)
	return c
}

// steps outlines a histogram.
func steps(edges, shares []float64) []chart.Point {
	outline := []chart.Point{{X: edges[0]}}
	for i, share := range shares {
		outline = append(outline, chart.Point{X: edges[i], Y: 100 * share}, chart.Point{X: edges[i+1], Y: 100 * share})
	}
	return append(outline, chart.Point{X: edges[len(shares)]})
}

func standardDeviations(t release.Trace) (values []float64) {
	for _, variance := range t.Variances {
		values = append(values, math.Sqrt(variance))
	}
	return values
}

// traceChart draws the first few chains, and thins long ones.
func traceChart(chains []release.Trace, series func(release.Trace) []float64) *chart.Chart {
	const mostChains, mostPoints = 6, 30
	c := chart.New(smallWidth, smallHeight, "iteration", "")
	for i, chain := range chains[:min(len(chains), mostChains)] {
		var line []chart.Point
		values := series(chain)
		for at := 0; at < len(values); at += (len(values)-1)/mostPoints + 1 {
			line = append(line, chart.Point{X: float64(at + 1), Y: values[at]})
		}
		c.Lines(chart.Color(i), 0.7, line)
	}
	return c
}
