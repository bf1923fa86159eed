package analysis_test

import (
	"testing"

	"github.com/mi/mi/analysis"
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
