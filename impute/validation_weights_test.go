package impute_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// measuredSample is weighted to a population of a million, whose true values have a mean of 1.
func measuredSample(t *testing.T, rows int, r *rand.Rand) *arrowio.Table {
	t.Helper()
	truth, measure := make([]float64, rows), make([]float64, rows)
	for i := range rows {
		truth[i] = 1 + r.NormFloat64()/2
		measure[i] = truth[i] + r.NormFloat64()/4
	}
	weights := slices.Repeat([]float64{1e6 / float64(rows)}, rows)
	odd, even := slices.Repeat([]float64{0, 2 * weights[0]}, rows/2), slices.Repeat([]float64{2 * weights[0], 0}, rows/2)
	table, err := arrowio.NewTable(arrowio.Floats("truth", truth), arrowio.Floats("measure", measure),
		arrowio.Integers("w", weights), arrowio.Floats("rep1", odd), arrowio.Floats("rep2", even))
	check.OK(t, err)
	return table
}

func TestAReleasedValidationSampleSharesThePopulation(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	sample, validation := measuredSample(t, 2000, r).Without("truth"), measuredSample(t, 500, r)
	plan := impute.Plan{
		Kind: release.Measurement, M: 10, Validation: validation, Design: survey.Spec{Weights: "w"},
		Variables: []impute.Variable{{Name: "truth", Predictors: "measure"}},
	}
	made := made(t, sample, plan)
	factors := made.Manifest.WeightFactors
	check.Near(t, "the sample's factor", factors.Sample, 0.8, 1e-12)
	check.Near(t, "the validation sample's", factors.Validation, 0.2, 1e-12)

	result, err := analysis.OfRelease(t.Context(), made, analysis.Options{}, analysis.Request{Estimands: []string{"total(truth)"}})
	check.OK(t, err)
	total := result.Estimates[0]
	check.Within(t, "total", total.Estimate, 1e6, 4*total.SE())

	plan.Design.Replicates, plan.Design.ReplicateMethod = "rep*", survey.ReplicateMethods()[0]
	withReplicates, err := impute.Run(t.Context(), sample, plan, impute.Options{})
	check.OK(t, err)
	for _, name := range []string{"w", "rep1", "rep2"} {
		check.Near(t, "sum of "+name, floats.Sum(cellsOf(t, tableOf(t, withReplicates, 1), name)), 1e6, 1e-12)
	}
}
