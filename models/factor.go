package models

import (
	"math"
	"slices"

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

// cholesky is a factor in the making.
type cholesky struct {
	factor
	a     func(i, j int) float64
	lower [][]float64 // L by rows
	norms []float64   // the kept columns' sums of squares
}

func newFactor(a func(i, j int) float64, candidates []int) *factor {
	c := &cholesky{factor: factor{worstRatio: 1}, a: a}
	for _, j := range candidates {
		c.add(j)
	}
	return c.result()
}

// result is a copy, which lets go of L.
func (c *cholesky) result() *factor {
	f := c.factor
	return &f
}

// add takes column j, unless the kept ones determine it.
func (c *cholesky) add(j int) {
	k := len(c.columns)
	row := make([]float64, k+1)
	c.solveForward(row, j, 0)

	// Minus the regression of column j on the kept ones.
	residual := make([]float64, k+1)
	floats.ScaleTo(residual[:k], -1, row[:k])
	residual[k] = 1
	c.solveBackward(residual[:k], 0)
	c.keep(j, row, residual)
}

// solveForward fills in column j's row of L, from some entry up to the diagonal.
func (c *cholesky) solveForward(row []float64, j, first int) {
	for i := first; i < len(c.columns); i++ {
		row[i] = (c.a(c.columns[i], j) - floats.Dot(c.lower[i][:i], row[:i])) / c.lower[i][i]
	}
}

// solveBackward solves L'x = b in place, from the end of b down to some entry.
func (c *cholesky) solveBackward(b []float64, last int) {
	for i := len(b) - 1; i >= last; i-- {
		b[i] /= c.lower[i][i]
		floats.AddScaled(b[:i], -b[i], c.lower[i][:i])
	}
}

// keep takes column j, with its row of L and its residual, if it has a pivot. Large coefficients in the
// residual magnify rounding, which must not pass for one.
func (c *cholesky) keep(j int, row, residual []float64) {
	k, norm := len(c.columns), c.a(j, j)
	pivot := norm - floats.Dot(row[:k], row[:k])
	if !(pivot > aliasRatio*norm && pivot > c.rounding(norm, residual[:k])) {
		return
	}
	row[k] = math.Sqrt(pivot)
	c.lower, c.norms = append(c.lower, row), append(c.norms, norm)
	floats.Scale(1/row[k], residual)
	c.columns, c.inverse = append(c.columns, j), append(c.inverse, residual)
	c.worstRatio = min(c.worstRatio, pivot/norm)
}

// rounding bounds the error in the pivot of a column with this sum of squares, and these coefficients on
// the kept ones.
func (c *cholesky) rounding(norm float64, coefficients []float64) float64 {
	for i, coefficient := range slices.Backward(coefficients) {
		norm += coefficient * coefficient * c.norms[i]
	}
	return 1e-13 * norm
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
