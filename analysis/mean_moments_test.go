package analysis_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// C1 is twice the variance that the missing values would give an estimate, were they drawn at the fitted
// parameters. For a variance or a correlation that takes their third and fourth moments. These
// tests sum over the distribution, and so use no formula for them.

func numbersIn(t *testing.T, table *arrowio.Table, name string) []float64 {
	t.Helper()
	column, err := table.Column(name)
	check.OK(t, err)
	return column.Values()
}

// negativeBinomial lists the probabilities of 0, 1, 2, ... for a count with variance φμ.
func negativeBinomial(mean, phi float64) []float64 {
	size := mean / (phi - 1)
	probabilities := []float64{math.Pow(phi, -size)}
	for k := 0.0; k < 300; k++ {
		probabilities = append(probabilities, probabilities[int(k)]*(size+k)/(k+1)*(1-1/phi))
	}
	return probabilities
}

func TestC1OfTheVarianceOfACountBySummation(t *testing.T) {
	const n = 300
	table := ofEveryFamily(t, rand.New(rand.NewPCG(6, 6)), n)
	made := imputed(t, table, impute.Plan{Kind: release.Mean, Variables: []impute.Variable{onX("count", impute.Poisson)}})
	filled, err := made.Table(t.Context(), 1)
	check.OK(t, err)
	means := numbersIn(t, filled, "count")
	centre := stat.Mean(means, nil)

	prediction := 0.0
	for row, count := range numbersIn(t, table, "count") {
		if !math.IsNaN(count) {
			continue
		}
		probabilities := negativeBinomial(means[row], made.Manifest.Variables[0].Fit.Dispersion)
		contributions := make([]float64, len(probabilities))
		for y := range contributions {
			contributions[y] = math.Pow(float64(y)-centre, 2) / (n - 1)
		}
		prediction += stat.PopVariance(contributions, probabilities)
	}
	check.Near(t, "C1", analyze(t, made, request("var(count)")).Estimates[0].Variance.C1, 2*prediction, 1e-9)
}

// regressedOn returns y with its missing values filled from a line in x, and the observed rows' residuals.
func regressedOn(x, y []float64) (filled, residuals []float64) {
	var observedX, observedY []float64
	for row := range y {
		if !math.IsNaN(y[row]) {
			observedX = append(observedX, x[row])
			observedY = append(observedY, y[row])
		}
	}
	intercept, slope := stat.LinearRegression(observedX, observedY, nil, false)
	filled = slices.Clone(y)
	for row := range y {
		if fitted := intercept + slope*x[row]; math.IsNaN(y[row]) {
			filled[row] = fitted
		} else {
			residuals = append(residuals, y[row]-fitted)
		}
	}
	return filled, residuals
}

func TestC1OfACorrelationByQuadrature(t *testing.T) {
	const n = 300
	table := ofEveryFamily(t, rand.New(rand.NewPCG(7, 7)), n)
	a, residualsA := regressedOn(numbersIn(t, table, "x"), numbersIn(t, table, "a"))
	b, residualsB := regressedOn(numbersIn(t, table, "x"), numbersIn(t, table, "b"))
	floats.AddConst(-stat.Mean(a, nil), a)
	floats.AddConst(-stat.Mean(b, nil), b)

	// The residual covariance, and the filled data's moments with what the means hid put back.
	df, missing := float64(len(residualsA)-2), float64(n-len(residualsA))
	residualAA := floats.Dot(residualsA, residualsA) / df
	residualAB := floats.Dot(residualsA, residualsB) / df
	residualBB := floats.Dot(residualsB, residualsB) / df
	sdA := math.Sqrt((floats.Dot(a, a) + missing*residualAA) / n)
	sdB := math.Sqrt((floats.Dot(b, b) + missing*residualBB) / n)
	correlation := (floats.Dot(a, b) + missing*residualAB) / n / (sdA * sdB)

	// Three Gauss–Hermite points are exact up to the fifth degree.
	points, weights := []float64{-math.Sqrt(3), 0, math.Sqrt(3)}, []float64{1.0 / 6, 4.0 / 6, 1.0 / 6}
	slope := residualAB / residualAA
	prediction := 0.0
	for row, observed := range numbersIn(t, table, "a") {
		if !math.IsNaN(observed) {
			continue
		}
		var influences, chances []float64
		for i := range 9 {
			errorA := math.Sqrt(residualAA) * points[i/3]
			errorB := slope*errorA + math.Sqrt(residualBB-slope*residualAB)*points[i%3]
			u, v := (a[row]+errorA)/sdA, (b[row]+errorB)/sdB
			influences = append(influences, (u*v-correlation*(u*u+v*v)/2)/n)
			chances = append(chances, weights[i/3]*weights[i%3])
		}
		prediction += stat.PopVariance(influences, chances)
	}

	plan := impute.Plan{Kind: release.Mean, Variables: []impute.Variable{onX("a", impute.Normal), onX("b", impute.Normal)}}
	got := analyze(t, imputed(t, table, plan), request("cor(a, b)")).Estimates[0]
	check.Near(t, "estimate", got.Estimate, correlation, 1e-9)
	check.Near(t, "C1", got.Variance.C1, 2*prediction, 1e-9)
}

// Least squares is linear in the outcome, so a − b filled by its own model is the difference of the two
// filled together. Its C1 and C2 then check the covariance of their errors and of their coefficients.
func TestADifferenceFilledAloneOrInParts(t *testing.T) {
	const n = 300
	table := ofEveryFamily(t, rand.New(rand.NewPCG(8, 8)), n)
	difference := floats.SubTo(make([]float64, n), numbersIn(t, table, "a"), numbersIn(t, table, "b"))
	table, err := table.With(arrowio.Floats("difference", difference))
	check.OK(t, err)
	alone := impute.Plan{Kind: release.Mean, Variables: []impute.Variable{onX("difference", impute.Normal)}}
	inParts := impute.Plan{Kind: release.Mean, Variables: []impute.Variable{onX("a", impute.Normal), onX("b", impute.Normal)}}
	want := analyze(t, imputed(t, table, alone), request("mean(difference)")).Estimates[0]
	got := analyze(t, imputed(t, table, inParts), request("mean(a) - mean(b)")).Estimates[0]
	checkParts(t, got, want.Estimate, want.Variance.Within, want.Variance.C1, want.Variance.C2, 1e-9)
}
