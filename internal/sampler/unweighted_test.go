package sampler_test

import (
	"math"
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// incomeFit fits income to the households, with a variance proportional to the square of age.
func incomeFit(t *testing.T, spec sampler.Spec) *models.Model {
	t.Helper()
	table, err := arrowio.Open(t.Context(), check.Testdata("households.csv"))
	check.OK(t, err)
	defer table.Close()
	terms, err := formula.ParseTerms("income ~ age + size + region")
	check.OK(t, err)
	variance, err := formula.Parse("age^2")
	check.OK(t, err)
	income, err := table.Column("income")
	check.OK(t, err)

	data := sampler.Data{Y: income.Values()}
	data.Matrix, err = frame.NewBuilder(table, nil, nil).Matrix(t.Context(), terms, 1)
	check.OK(t, err)
	data.Variances, err = frame.EvalNumbers(table, variance)
	check.OK(t, err)
	for row, y := range data.Y {
		if !math.IsNaN(y) {
			data.Rows = append(data.Rows, int32(row))
		}
	}
	fit, err := sampler.New(t.Context(), spec, data, sampler.Options{})
	check.OK(t, err)
	return fit.Summary().Model
}

func TestAnUnweightedFitMatchesR(t *testing.T) {
	want := check.Reference(t, "unweighted_fit.csv")[0]
	got := incomeFit(t, sampler.Spec{Family: sampler.Normal, Unweighted: true})
	check.Near(t, "σ²", got.Dispersion, want.Number("dispersion"), 1e-10)
	for j, coefficient := range want.Numbers("coefficients") {
		check.Near(t, got.Terms[j], got.Coefficients[j], coefficient, 1e-10)
	}
	gamma := slices.Concat(got.Covariance()...)
	for at, entry := range want.Numbers("covariance") {
		check.Near(t, "Γ", gamma[at], entry, 1e-8)
	}
}

func TestAMaximumLikelihoodFitIsAlwaysWeighted(t *testing.T) {
	want := incomeFit(t, sampler.Spec{Family: sampler.Normal, Maximum: true})
	got := incomeFit(t, sampler.Spec{Family: sampler.Normal, Maximum: true, Unweighted: true})
	if !slices.Equal(got.Coefficients, want.Coefficients) {
		t.Errorf("got %v, want %v", got.Coefficients, want.Coefficients)
	}
}
