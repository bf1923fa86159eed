package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/internal/app/holdout"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/base/text"
)

type checkResult struct {
	// Against names the second plan, if there is one.
	Against string `json:"against,omitempty"`
	*holdout.Result
}

func (r checkResult) printJSON(w io.Writer) error { return printJSON(w, r) }

// plans returns a variable's figures under each plan.
func plans(v holdout.Variable) []holdout.Figures {
	if v.Against == nil {
		return []holdout.Figures{v.Figures}
	}
	return []holdout.Figures{v.Figures, *v.Against}
}

func (r checkResult) planName(i int) string { return []string{"this plan", r.Against}[i] }

func percentText(share float64) string { return phrase.Fixed(100*share, 1) }

func (r checkResult) text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Known cells were hidden in %d round(s), and imputed %d times; seed %d.\n\n", r.Rounds, r.M, r.Seed)
	b.WriteString(r.quantities() + r.classes())
	if r.Against != "" {
		b.WriteString(r.comparison())
	}
	fmt.Fprintf(&b, "Relative score of this plan, over all variables: %s\n", phrase.Fixed(r.Relative, 3))
	b.WriteString("Lower scores are better. A relative score of 1 is no better than draws that use no predictors.\n")
	for _, u := range r.Unchecked {
		fmt.Fprintf(&b, "Not checked: %s, since %s.\n", printable(u.Name, ""), u.Reason)
	}
	return b.String()
}

func (r checkResult) quantities() string {
	at := slices.IndexFunc(r.Variables, func(v holdout.Variable) bool { return !v.Classes })
	if at < 0 {
		return ""
	}
	first := r.Variables[at]
	heading := func(c *holdout.Coverage) string { return "in " + phrase.Fixed(100*c.Expected, 0) + "%" }
	columns := []string{"CRPS", "relative", heading(first.Inner), heading(first.Outer)}
	return "Quantities\n" + r.table(false, columns, func(f holdout.Figures) []string {
		return []string{percentText(f.Inner.Observed), percentText(f.Outer.Observed)}
	})
}

func (r checkResult) classes() string {
	if !slices.ContainsFunc(r.Variables, func(v holdout.Variable) bool { return v.Classes }) {
		return ""
	}
	columns := []string{"Brier", "relative", "% right", "% expected"}
	return "Classes\n" + r.table(true, columns, func(f holdout.Figures) []string {
		return []string{percentText(f.Right.Observed), percentText(f.Right.Expected)}
	})
}

// table has a row for each plan, of the variables that are classes or of the others.
func (r checkResult) table(classes bool, columns []string, coverage func(holdout.Figures) []string) string {
	g := &grid{textColumns: 1, textLast: true}
	g.add(slices.Concat([]string{"variable", "cells"}, columns, []string{"verdict"})...)
	for _, v := range r.Variables {
		if v.Classes != classes {
			continue
		}
		round := phrase.Rounder(v.Baseline, v.Baseline/10)
		for i, f := range plans(v) {
			start := []string{v.Name, strconv.Itoa(v.Cells)}
			if i > 0 {
				start = []string{"  " + r.Against, ""}
			}
			scores := []string{round(f.Score), phrase.Fixed(f.Relative, 3)}
			g.add(slices.Concat(start, scores, coverage(f), []string{cmp.Or(f.Verdict, "no fault found")})...)
		}
	}
	return g.String() + "\n"
}

func (r checkResult) comparison() string {
	g := &grid{textColumns: 1, textLast: true}
	g.add("variable", "ratio", "se", "better")
	add := func(name string, ratio *holdout.Ratio) {
		if ratio == nil {
			return
		}
		better := "unclear"
		if ratio.Estimate+2*ratio.SE < 1 {
			better = r.planName(0)
		} else if ratio.Estimate-2*ratio.SE > 1 {
			better = r.planName(1)
		}
		g.add(name, phrase.Fixed(ratio.Estimate, 3), phrase.Fixed(ratio.SE, 3), better)
	}
	for _, v := range r.Variables {
		add(v.Name, v.Ratio)
	}
	if len(r.Variables) > 1 {
		add("(all)", r.Ratio)
	}
	return fmt.Sprintf("This plan's score over that of %s\n%s\n", r.Against, g)
}

func (r checkResult) records() [][]string {
	records := [][]string{{
		"variable", "plan", "classes", "cells", "score", "baseline", "relative", "inner", "inner_expected",
		"outer", "outer_expected", "right", "right_expected", "verdict", "ratio", "ratio_se",
	}}
	shares := func(c *holdout.Coverage) []string {
		if c == nil {
			return []string{"", ""}
		}
		return csvNumbers(c.Observed, c.Expected)
	}
	for _, v := range r.Variables {
		for i, f := range plans(v) {
			ratio := []string{"", ""}
			if i == 0 && v.Ratio != nil {
				ratio = csvNumbers(v.Ratio.Estimate, v.Ratio.SE)
			}
			records = append(records, slices.Concat(
				[]string{text.Guard(v.Name), []string{"this", "against"}[i], strconv.FormatBool(v.Classes), strconv.Itoa(v.Cells)},
				csvNumbers(f.Score, v.Baseline, f.Relative), shares(f.Inner), shares(f.Outer), shares(f.Right),
				[]string{f.Verdict}, ratio))
		}
	}
	return records
}
