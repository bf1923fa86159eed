package analysis_test

import (
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func TestARowOrColumnShareHasItsOwnRowsAndDF(t *testing.T) {
	design := householdsDesign
	design.FPC = "" // so that it streams
	r := request(`mean(tenure == "own", where = stratum == "B")`, `mean(stratum == "B", where = tenure == "own")`,
		"table(stratum, tenure)")
	r.Interval = analysis.IntervalKornGraubard
	for _, kind := range []release.Kind{release.Multiple, release.Mean, release.Plugin} {
		made := imputed(t, households(t), impute.Plan{Kind: kind, Seed: 1, Design: design, Variables: householdsModels})
		shares, r := []string{"row", "column"}, r
		if kind == release.Mean { // It cannot have a domain of a filled variable.
			shares = shares[:1]
			r.Estimands = []string{r.Estimands[0], r.Estimands[2]}
		}
		for _, stream := range []bool{false, kind != release.Plugin} {
			result, err := analysis.OfRelease(t.Context(), made, analysis.Options{Stream: stream}, r)
			check.OK(t, err)
			for i, share := range shares {
				got, want := shareIn(result, analysis.Cell{Share: share, Row: "B", Column: "own"}), result.Estimates[i]
				name := string(kind) + " " + share
				check.Near(t, name+": n", float64(got.Rows), float64(want.Rows), 0)
				check.Near(t, name+": df", got.DF, want.DF, 1e-8)
				gotLower, _ := got.Limits()
				wantLower, _ := want.Limits()
				check.Near(t, name+": lower limit", gotLower, wantLower, 1e-8)
			}
		}
	}
}

func TestAShareOfARowInOnePSUHasNoVariance(t *testing.T) {
	result := ofTable(t, households(t), householdsDesign, request(`table(stratum == "B" & psu == 3, age > 40)`))
	for _, e := range result.Estimates {
		want := e.Cell.Share == "row" && e.Cell.Row == "TRUE"
		if got := e.NoVariance != ""; got != want {
			t.Errorf("%s has the standard error %v", e.Term, e.SE())
		}
	}
}

func TestMarginsRefuseKornGraubard(t *testing.T) {
	r := request("margins(logit(urban ~ region + age), region)")
	r.Interval = analysis.IntervalKornGraubard
	_, err := analysis.OfTable(t.Context(), households(t), analysis.Options{}, r)
	wantRefusal(t, err, fault.Unsupported, "interval", "logit")
}

func TestOneSSUOfACertainPSUGivesNoVariance(t *testing.T) {
	table := handTable(t, map[string][]float64{
		"stratum": {1, 1, 1, 1, 2, 2, 2, 2},
		"psu":     {1, 1, 1, 1, 2, 2, 3, 3},
		"psus":    {1, 1, 1, 1, 9, 9, 9, 9},
		"ssu":     {1, 1, 2, 2, 1, 2, 1, 2},
		"ssus":    {5, 5, 5, 5, 5, 5, 5, 5},
		"y":       {1, 4, 2, 8, 5, 7, 3, 6},
	})
	design := survey.Spec{Strata: "stratum", PSU: "psu", FPC: "psus", SSU: "ssu", SSUFPC: "ssus"}
	result := ofTable(t, table, design, request("mean(y, where = psu == 1 & ssu == 1)", "mean(y, where = psu == 1)"))
	wantWarning(t, result, "no-variance", "one SSU")
	if one := result.Estimates[0]; one.NoVariance == "" {
		t.Errorf("one SSU gives the standard error %v", one.SE())
	}
	// The SSUs' means are 2.5 and 5, and they are two of five.
	check.Near(t, "two SSUs", result.Estimates[1].Variance.Total, (1-0.4)*1.25*1.25, 1e-12)
}

func TestSharesThatNegativeWeightsTakeOutOfRange(t *testing.T) {
	table := handTable(t, map[string][]float64{
		"w": {1, 1, 1, 1, 1, 1, 1, 1},
		"x": {1, 2, 3, 4, 5, 6, 7, 8},
		"g": {0, 1, 0, 1, 1, 0, 0, 1},
	})
	design := survey.Spec{Weights: "w", Calibrate: totalsFile(t, "(Intercept),,8\nx,,60\n")}
	result := ofTable(t, table, design, request("prop(x <= 2)", "table(g, x <= 2)"))
	share := result.Estimates[0]
	if lower, upper := share.Limits(); !(lower < share.Estimate && share.Estimate < min(upper, 0)) {
		t.Errorf("%v has the limits %v and %v", share.Estimate, lower, upper)
	}
	wantWarning(t, result, "interval-range", "negative weights")
	wantWarning(t, result, "undefined", "below zero")
	if len(result.Tests) > 0 {
		t.Errorf("a table with negative cells has the test %+v", result.Tests)
	}
}
