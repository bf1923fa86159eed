package reml

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// The fits themselves are compared with lme4's in package analysis.
func TestSandwichAgainstDenseMatrices(t *testing.T) {
	const n = 90
	r := rand.New(rand.NewPCG(1, 2))
	var outer, inner, x, y, v, precisions, effects []float64
	for range 2 * n {
		effects = append(effects, 2*r.NormFloat64())
	}
	for i := range n {
		outer, inner = append(outer, float64(i/10)), append(inner, float64(i/10*10+i%10/4))
		x = append(x, 1+2*r.Float64())
		v, precisions = append(v, x[i]*x[i]), append(precisions, 1/(x[i]*x[i]))
		y = append(y, x[i]+effects[n+int(outer[i])]+effects[int(inner[i])]+x[i]*r.NormFloat64())
	}
	levels, rows := []frame.Factor{frame.FactorOf(outer), frame.FactorOf(inner)}, frame.Sequence(0, n)
	matrix, err := models.NewMatrix(n, models.Intercept(), models.Term{Names: []string{"x"}, Values: x})
	check.OK(t, err)
	// fit also returns the covariance of the rows.
	fit := func(variances, weights []float64) (*Fit, *mat.Dense) {
		start, err := models.Fit(t.Context(), models.Normal, matrix, y, models.Options{Weights: weights})
		check.OK(t, err)
		f, err := New(t.Context(), NewNest(levels, rows, variances), start, matrix, y, 1)
		check.OK(t, err)
		covariance := mat.NewDense(n, n, nil)
		covariance.Apply(func(i, j int, sum float64) float64 {
			if i == j {
				sum = 1 / f.nest.weights[i]
			}
			for l, level := range levels {
				check.Between(t, "ratio", f.Ratios[l], 0.1, 100)
				if level.Codes[i] == level.Codes[j] {
					sum += f.Ratios[l]
				}
			}
			return f.Model.Dispersion * sum
		}, covariance)
		return f, covariance
	}
	working, assumed := fit(nil, nil)
	truth, actual := fit(v, precisions)
	got, err := working.Sandwich(t.Context(), truth, matrix, rows)
	check.OK(t, err)

	design := mat.NewDense(n, 2, nil)
	design.Apply(func(i, j int, _ float64) float64 { return []float64{1, x[i]}[j] }, design)
	var weighted, information, estimator, want mat.Dense
	check.OK(t, weighted.Solve(assumed, design))
	information.Mul(design.T(), &weighted)
	check.OK(t, estimator.Solve(&information, weighted.T()))
	want.Product(&estimator, actual, estimator.T())
	for j, row := range got.Covariance() {
		check.Near(t, "β", got.Coefficients[j], mat.Dot(estimator.RowView(j), mat.NewVecDense(n, y)), 1e-8)
		for k, entry := range row {
			check.Near(t, "Γ", entry, want.At(j, k), 1e-6)
		}
	}
}
