package survival

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// cholesky is the lower factor L of an information matrix LL', by rows.
type cholesky [][]float64

// factorize works through the columns in order. It leaves out any whose pivot, the information that the earlier
// ones do not already give, is not above its floor, and returns the positions of those that it kept.
func factorize(matrix, floors []float64) (factor cholesky, kept []int) {
	p := len(floors)
	for j, floor := range floors {
		row := make([]float64, len(kept), len(kept)+1)
		for a, earlier := range kept {
			row[a] = (matrix[j*p+earlier] - floats.Dot(row[:a], factor[a][:a])) / factor[a][a]
		}
		if pivot := matrix[j*p+j] - floats.Dot(row, row); pivot > max(floor, 0) {
			factor = append(factor, append(row, math.Sqrt(pivot)))
			kept = append(kept, j)
		}
	}
	return factor, kept
}

// solve replaces b with (LL')⁻¹b.
func (c cholesky) solve(b []float64) {
	for a, row := range c {
		b[a] = (b[a] - floats.Dot(row[:a], b[:a])) / row[a]
	}
	for a := len(c) - 1; a >= 0; a-- {
		b[a] /= c[a][a]
		floats.AddScaled(b[:a], -b[a], c[a][:a])
	}
}

// squaredLength returns b'LL'b.
func (c cholesky) squaredLength(b []float64) float64 {
	product := make([]float64, len(b))
	for a, row := range c {
		floats.AddScaled(product[:a+1], b[a], row)
	}
	return floats.Dot(product, product)
}
