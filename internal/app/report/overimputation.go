package report

import (
	"fmt"
	"slices"

	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/diagnose"
)

func (b *builder) overimputation() section {
	s := section{ID: "overimputation", Title: "Over-imputation"}
	if b.manifest.Kind.Synthetic() || b.manifest.Imported || len(b.diagnosis.Variables) == 0 {
		return s
	}
	quantities := &table{Header: []string{"Variable", "Verdict", "Hidden", "In 50%", "In 80%", "In 95%", "Below 95%", "Above 95%"}, TextColumns: 2}
	classes := &table{Header: []string{"Variable", "Verdict", "Hidden", "% right", "% expected"}, TextColumns: 2}
	var unchecked []string
	for _, v := range b.diagnosis.Variables {
		c := v.Check
		if c == nil {
			unchecked = append(unchecked, v.Name+": "+v.Unchecked)
			continue
		}
		r := row{[]string{v.Name, c.Fault, grouped(c.Hidden)}, b.anchor(v.Name), c.Fault != ""}
		if !r.Flagged {
			r.Cells[1] = "no fault found"
		}
		if c.Examples == nil {
			r.Cells = append(r.Cells, percent(c.Right), percent(c.Claimed))
			classes.Rows = append(classes.Rows, r)
		} else {
			r.Cells = append(r.Cells, percent(c.Coverage[0]), percent(c.Coverage[1]), percent(c.Coverage[2]), percent(c.Below), percent(c.Above))
			quantities.Rows = append(quantities.Rows, r)
		}
	}
	s.Blocks = []block{{
		Text: fmt.Sprintf("For each variable a fifth of the observed values were hidden, the model was fitted to the rest, and the hidden values were imputed %d times.", diagnose.Draws),
		Note: fmt.Sprintf("The check uses at most %s rows. It tests the model's shape and spread on observed values, without any delta, and cannot test whether values are missing at random.", grouped(diagnose.SampleRows)),
	}}
	if quantities.Rows != nil {
		s.Blocks = append(s.Blocks, block{Heading: "Quantities", Table: quantities,
			Text: "The percentage of hidden values inside each interval of their draws. Where the intervals are too wide, too narrow or lopsided, try a transform or the family pmm, in a multiple release."})
	}
	if classes.Rows != nil {
		s.Blocks = append(s.Blocks, block{Heading: "Classes", Table: classes,
			Text: "How often a draw is the hidden class, and how often it would be if the model's probabilities were right. Where the model is too sure or too unsure, try fewer predictors, or merge rare classes."})
	}
	if unchecked != nil {
		s.Blocks = append(s.Blocks, block{Heading: "Not checked", Items: unchecked})
	}
	return s
}

func overimputationChart(check *diagnose.Check) *chart.Chart {
	var (
		covering, missing [][]chart.Point
		values            []float64
	)
	for _, e := range check.Examples {
		interval := []chart.Point{{X: e.Value, Y: e.Lower}, {X: e.Value, Y: e.Upper}}
		if values = append(values, e.Value); e.Lower <= e.Value && e.Value <= e.Upper {
			covering = append(covering, interval)
		} else {
			missing = append(missing, interval)
		}
	}
	c := chart.New(smallWidth, smallHeight, "hidden value", "").Titled("Some 95% intervals; misses in orange")
	c.Lines(chart.Blue, 0.6, covering...)
	c.Lines(chart.Orange, 1.2, missing...)
	least, greatest := slices.Min(values), slices.Max(values)
	c.Lines(chart.Grey, 1, []chart.Point{{X: least, Y: least}, {X: greatest, Y: greatest}})
	return c
}
