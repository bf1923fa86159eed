package variance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/variance"
)

// manyLevels has a stratum with one PSU, weights of zero, a predictor far from zero, and a domain that lacks a level.
func manyLevels(t *testing.T) *arrowio.Table {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 2))
	column := func(name string, value func(row int) float64) *arrowio.Column {
		values := make([]float64, 3000)
		for row := range values {
			values[row] = value(row)
		}
		return arrowio.Floats(name, values)
	}
	unit := func(size int) func(int) float64 {
		return func(row int) float64 { return float64(max(row-40, 0) / size) }
	}
	table, err := arrowio.NewTable(
		column("stratum", func(row int) float64 { return float64(min(row/40, 1) * (1 + row%7)) }),
		column("psu", unit(400)),
		column("household", unit(14)),
		column("fraction", func(row int) float64 { return 0.1 * float64(min(row/40, 1)*(row%7)+1) }),
		column("w", func(row int) float64 { return float64(min(row%50, 1)) * (1 + r.Float64()) }),
		column("half", func(row int) float64 { return float64(row / 1500) }),
		column("g", func(row int) float64 { return float64(r.IntN(19 + row/1500)) }),
		column("x", func(int) float64 { return 1e5 + r.NormFloat64() }),
		column("y", func(int) float64 { return float64(r.IntN(4)) }),
	)
	check.OK(t, err)
	return table
}

// bothWays returns the covariances from the scores and from the columns, and whether the scores sufficed.
func bothWays(t *testing.T, table *arrowio.Table, spec survey.Spec, text string) (got, want []variance.Covariance, sufficed bool) {
	t.Helper()
	design, err := survey.New(t.Context(), table, spec)
	check.OK(t, err)
	e, err := estimator.Parse(text)
	check.OK(t, err)
	domains, err := estimator.NewDomains(table, []string{"half"}, nil)
	check.OK(t, err)
	l, err := e.Linearize(t.Context(), &estimator.Sample{
		Table: table, Weights: design.Weights(), Domains: domains, TakesScores: true,
		Workspace: &estimator.NewWorkspaces(1, table.Rows())[0],
	})
	check.OK(t, err)
	plan := variance.Choose(variance.Setting{Design: spec})
	method := plan.Open(variance.Data{Design: design})
	got, err = method.Covariances(t.Context(), l, variance.Request{})
	check.OK(t, err)
	sufficed = l.Terms[0].Influence == nil
	check.OK(t, l.FormInfluence(t.Context()))
	want, err = method.Covariances(t.Context(), l, variance.Request{})
	check.OK(t, err)
	return got, want, sufficed
}

func TestSandwichMatchesTheColumnsOfInfluence(t *testing.T) {
	table := manyLevels(t)
	specs := []survey.Spec{
		{Weights: "w"},
		{Weights: "w", Strata: "stratum", FPC: "fraction"},
		{Weights: "w", Strata: "stratum", PSU: "psu", FPC: "fraction", LonelyPSU: survey.LonelyAdjust},
		{Weights: "w", Strata: "stratum", PSU: "psu", LonelyPSU: survey.LonelyAverage},
		{Weights: "w", Strata: "stratum", PSU: "household", LonelyPSU: survey.LonelyCertainty},
	}
	estimands := []string{
		"lm(y ~ factor(g) + x + I(g == 3))",
		"logit(y > 1 ~ x + factor(g))",
		"logit(y > 1 & g != 5 ~ factor(g))", // It is separated.
		"probit(y > 1 ~ 0 + factor(g) + factor(g):I(x - 1e5))",
		"poisson(y ~ factor(g) + offset(x - 1e5))",
	}
	for _, spec := range specs {
		for _, text := range estimands {
			what := fmt.Sprint(text, " under ", spec.Columns(), spec.LonelyPSU)
			got, want, sufficed := bothWays(t, table, spec, text)
			if !sufficed {
				t.Errorf("%s needed the columns", what)
			}
			for d, c := range want {
				check.Within(t, what+": PSUs", float64(got[d].PSUs), float64(c.PSUs), 0)
				k := int(math.Sqrt(float64(len(c.Matrix))))
				for cell, covariance := range c.Matrix {
					i, j := cell/k, cell%k
					check.Within(t, what, got[d].Matrix[cell], covariance, 1e-9*math.Sqrt(c.Matrix[i*k+i]*c.Matrix[j*k+j]))
				}
			}
		}
	}
}

// The intercept is the mean of a level whose outcome is constant.
func TestSandwichLeavesAVarianceOfZeroToTheColumns(t *testing.T) {
	got, _, sufficed := bothWays(t, manyLevels(t), survey.Spec{Weights: "w"}, "lm(y * (g > 0) ~ factor(g))")
	if sufficed {
		t.Error("the scores were trusted")
	}
	check.Between(t, "the intercept's variance", got[0].Matrix[0], 0, 1e-25)
}
