package analysis_test

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func handTable(t *testing.T, columns map[string][]float64) *arrowio.Table {
	t.Helper()
	var all []*arrowio.Column
	for _, name := range slices.Sorted(maps.Keys(columns)) { // Replicates take their scales in order.
		all = append(all, arrowio.Floats(name, columns[name]))
	}
	table, err := arrowio.NewTable(all...)
	check.OK(t, err)
	return table
}

func varianceOfTotal(t *testing.T, table *arrowio.Table, options analysis.Options) float64 {
	t.Helper()
	result, err := analysis.OfTable(t.Context(), table, options, request("total(y)"))
	check.OK(t, err)
	return result.Estimates[0].Variance.Total
}

// A stratum of two PSUs adds the square of their difference: here 2² and 5². The third has one PSU.
func TestLonelyPSUsByHand(t *testing.T) {
	table := handTable(t, map[string][]float64{"y": {1, 3, 2, 7, 4}, "stratum": {1, 1, 2, 2, 3}, "psu": {1, 2, 1, 2, 1}})
	for lonely, want := range map[survey.LonelyPSU]float64{
		survey.LonelyCertainty: 29, survey.LonelyAdjust: 29 + 4*4, survey.LonelyAverage: 29 + 29.0/2,
	} {
		for _, stream := range []bool{false, true} {
			options := analysis.Options{Stream: stream, Design: survey.Spec{Strata: "stratum", PSU: "psu", LonelyPSU: lonely}}
			check.Near(t, string(lonely), varianceOfTotal(t, table, options), want, 1e-12)
		}
	}
}

// The third stratum is a census, so its variance is known to be zero, and needs no stand-in.
func TestACertainPSUIsNotLonely(t *testing.T) {
	table := handTable(t, map[string][]float64{
		"y": {1, 3, 2, 7, 4}, "w": {1, 1, 1, 1, 1}, "stratum": {1, 1, 2, 2, 3}, "population": {4, 4, 10, 10, 1},
	})
	for _, lonely := range survey.LonelyPSUs() {
		design := survey.Spec{Weights: "w", Strata: "stratum", FPC: "population", LonelyPSU: lonely}
		check.Near(t, string(lonely), varianceOfTotal(t, table, analysis.Options{Design: design}), 0.5*4+0.8*25, 1e-12)
	}
}

// The total is 7, and the replicates' are 6, 11 and 14. The last has no scale, so it is no part of their mean.
func TestReplicateVariancesByHand(t *testing.T) {
	y := []float64{1, 2, 4}
	table := handTable(t, map[string][]float64{"y": y, "w": {1, 1, 1}, "r1": {2, 0, 1}, "r2": {1, 1, 2}, "r3": {0, 1, 3}})
	for centre, want := range map[survey.Center]float64{
		survey.CenterMean:     0.5*2.5*2.5 + 2*2.5*2.5,
		survey.CenterEstimate: 0.5*1*1 + 2*4*4,
	} {
		spec := survey.Spec{Weights: "w", Replicates: "r*", ReplicateMethod: survey.JKn, ReplicateScale: []float64{0.5, 2, 0}, ReplicateCenter: centre}
		check.Near(t, string(centre), varianceOfTotal(t, table, analysis.Options{Design: spec}), want, 1e-12)

		// The rules that work from influence values take this route.
		design, err := survey.New(t.Context(), table, spec)
		check.OK(t, err)
		check.Near(t, string(centre)+", from influence", design.Covariance([][]float64{y}, survey.Domains{})[0].Matrix[0], want, 1e-12)
	}
}

// A filled value of weight w adds w²σ² for not being known, and (1 − f)w²σ² for what its mean hid.
func TestC1TakesEachStratumsSamplingFraction(t *testing.T) {
	missing := math.NaN()
	table := handTable(t, map[string][]float64{
		"y": {1, 3, 5, missing, 2, 4, missing, missing}, "stratum": {1, 1, 1, 1, 2, 2, 2, 2},
		"w": {2, 2, 2, 2, 10, 10, 10, 10}, "population": {8, 8, 8, 8, 40, 40, 40, 40},
	})
	made := imputed(t, table, impute.Plan{
		Kind: release.Mean, Design: survey.Spec{Weights: "w", Strata: "stratum", FPC: "population"},
		Variables: []impute.Variable{{Name: "y", Predictors: "1"}},
	})
	const sigma2 = 2.5
	check.Near(t, "C1", analyze(t, made, request("total(y)")).Estimates[0].Variance.C1, sigma2*((2-0.5)*4+2*(2-0.1)*100), 1e-12)
}

func incomeRelease(t *testing.T, kind release.Kind, m int, design survey.Spec) *release.Release {
	t.Helper()
	return imputed(t, households(t), impute.Plan{Kind: kind, M: m, Seed: 1, Design: design, Variables: householdsModels[:1]})
}

// The correction would shrink the variance due to imputation, which no sampling fraction lessens.
func TestRobinsWangLeavesOutTheFinitePopulationCorrection(t *testing.T) {
	with := analyze(t, incomeRelease(t, release.Plugin, 3, designOf("wt/stratum/psu/psus")), request("mean(income)"))
	without := analyze(t, incomeRelease(t, release.Plugin, 3, householdsDesign), request("mean(income)"))
	check.Near(t, "T", with.Estimates[0].Variance.Total, without.Estimates[0].Variance.Total, 1e-12)
	wantWarning(t, with, "fpc-ignored", "finite population")
}

// A total's influence values are the same in the stack as in each file.
func TestRobinsWangReportsTheMeanCompleteDataVariance(t *testing.T) {
	made := incomeRelease(t, release.Plugin, 3, householdsDesign)
	byFile, err := analysis.OfRelease(t.Context(), made, analysis.Options{Rule: combine.RuleRubin}, request("total(income)"))
	check.OK(t, err)
	check.Near(t, "U", analyze(t, made, request("total(income)")).Estimates[0].Variance.Within, byFile.Estimates[0].Variance.Within, 1e-10)
}

// With 50 imputations, D2's own degrees of freedom are many more.
func TestD2HasNoMoreDegreesOfFreedomThanTheDesign(t *testing.T) {
	design := householdsDesign
	design.DF = 7
	test := analysis.Request{Estimands: []string{"lm(income ~ age + size)"}, Tests: []string{"age, size"}, TestMethod: analysis.D2}
	check.Near(t, "df", analyze(t, incomeRelease(t, release.Multiple, 50, design), test).Tests[0].DF2, 7, 0)
}
