package analysis_test

import (
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func TestStandardizationMatchesSvystandardize(t *testing.T) {
	table := open(t, check.Testdata("nhanes.parquet"))
	for _, row := range check.Reference(t, "standardized.csv") {
		asked := analysis.Request{Estimands: []string{"mean(HI_CHOL)"}, Standardize: check.Testdata("standard_ages.csv")}
		if by := row.Text("by"); by != "" {
			asked.By = []string{by}
		}
		for _, stream := range []bool{false, true} {
			result, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: nhanesDesign, Stream: stream}, asked)
			check.OK(t, err)
			for d, want := range row.Numbers("estimates") {
				check.Near(t, "estimate", result.Estimates[d].Estimate, want, 1e-10)
				check.Near(t, "se", result.Estimates[d].SE(), row.Numbers("se")[d], 1e-10)
			}
		}
	}
}

func TestStandardizationIsAWeightedSumOfMeans(t *testing.T) {
	requests := func(y string) []analysis.Request {
		return []analysis.Request{
			{Estimands: []string{"mean(" + y + ")"}, Standardize: fileWith(t, "age > 55,share\nFALSE,0.3\nTRUE,0.7\n")},
			request("0.3 * mean(" + y + ", where = age <= 55) + 0.7 * mean(" + y + ", where = age > 55)"),
		}
	}
	same := func(result *analysis.Result) {
		got, want := result.Estimates[0], result.Estimates[1]
		check.Near(t, string(result.Rule), got.Estimate, want.Estimate, 1e-10)
		check.Near(t, string(result.Rule)+": se", got.SE(), want.SE(), 1e-10)
	}
	for _, plan := range []impute.Plan{{M: 3}, {Kind: release.Mean}, {Kind: release.Plugin, M: 3}} {
		plan.Seed, plan.Design, plan.Variables = 1, householdsDesign, householdsModels[:1]
		same(analyze(t, imputed(t, households(t), plan), requests("income")...))
	}
	replicates := survey.Spec{Weights: "wt", Replicates: "rw*", ReplicateMethod: survey.BRR}
	result, err := analysis.OfTable(t.Context(), open(t, check.Testdata("followup.csv")),
		analysis.Options{Design: replicates}, requests("died")...)
	check.OK(t, err)
	same(result)
}

func TestFaultyStandards(t *testing.T) {
	table := regions(t)
	run := func(estimand, standard string, by ...string) (*analysis.Result, error) {
		return analysis.OfTable(t.Context(), table, analysis.Options{},
			analysis.Request{Estimands: []string{estimand}, By: by, Standardize: fileWith(t, standard)})
	}
	for standard, want := range map[string]string{
		"t,share\na,1\n":                 "no row for t = b",
		"t,share\na,0.5\nb,0.3\nc,0.2\n": "no row that it can use has t = c",
		"t,share\na,0.5\na,0.5\n":        "row 2 repeats t = a",
		"t,share\na,-1\nb,2\n":           "row 1 is missing or negative",
		"t,share\na,0.5\n,0.5\n":         "row 2 has no level",
		"t,count\na,1\nb,2\n":            `a column "share"`,
		"regoin,share\na,1\n":            "regoin",
	} {
		_, err := run("mean(y)", standard)
		check.Error(t, err, want)
	}
	_, err := run("median(y)", "t,share\na,0.5\nb,0.5\n")
	check.Error(t, err, "estimate a quantile without it")

	result, err := run("mean(y)", "stratum < 2,share\ntrue,30\nfalse,70\n", "region")
	check.OK(t, err)
	wantWarning(t, result, "shares-rescaled", "sum to 100")
	wantWarning(t, result, "undefined", "[region = village]: no row that it can use has stratum < 2 = true")
}
