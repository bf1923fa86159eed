package models

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// factor is a Cholesky factorization A = LL' that takes the columns in order and
// passes over each one that the earlier ones determine, as R's lm does. gonum's
// either fails on such a matrix or reorders the columns.
type factor struct {
	columns []int       // kept
	inverse [][]float64 // L⁻¹ by rows
	// worstRatio is the least share of a kept column's sum of squares that the
	// earlier columns leave unexplained.
	worstRatio float64
}

// aliasRatio is the share below which a column counts as determined. Under it,
// the cross-products no longer give Γ to six digits.
const aliasRatio = 1e-10

func newFactor(a func(i, j int) float64, candidates []int) *factor {
	f := &factor{worstRatio: 1}
	var (
		lower [][]float64
		norms []float64
	)
	for _, j := range candidates {
		k := len(f.columns)
		row := make([]float64, k+1)
		for i, column := range f.columns {
			row[i] = (a(column, j) - floats.Dot(lower[i][:i], row[:i])) / lower[i][i]
		}
		pivot := a(j, j) - floats.Dot(row[:k], row[:k])

		// Minus the regression of column j on the kept ones. Large coefficients
		// magnify rounding, which must not pass for a pivot.
		residual := make([]float64, k+1)
		floats.ScaleTo(residual[:k], -1, row[:k])
		residual[k] = 1
		noise := a(j, j)
		for i := k - 1; i >= 0; i-- {
			residual[i] /= lower[i][i]
			floats.AddScaled(residual[:i], -residual[i], lower[i][:i])
			noise += residual[i] * residual[i] * norms[i]
		}
		if !(pivot > aliasRatio*a(j, j) && pivot > 1e-13*noise) {
			continue
		}
		row[k] = math.Sqrt(pivot)
		floats.Scale(1/row[k], residual)
		lower, norms = append(lower, row), append(norms, a(j, j))
		f.columns, f.inverse = append(f.columns, j), append(f.inverse, residual)
		f.worstRatio = min(f.worstRatio, pivot/a(j, j))
	}
	return f
}

// solve returns A⁻¹b, with zero for the columns passed over, and b'A⁻¹b.
func (f *factor) solve(b []float64) (solution []float64, quadratic float64) {
	kept, sum := make([]float64, len(f.columns)), make([]float64, len(f.columns))
	for i, column := range f.columns {
		kept[i] = b[column]
	}
	for _, row := range f.inverse {
		component := floats.Dot(row, kept[:len(row)])
		floats.AddScaled(sum[:len(row)], component, row)
		quadratic += component * component
	}
	solution = make([]float64, len(b))
	for i, column := range f.columns {
		solution[column] = sum[i]
	}
	return solution, quadratic
}
