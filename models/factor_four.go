package models

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// Each new column costs two triangular solves, and each solve reads all of L. So a large factorization
// takes four columns at a time, on the supposition that it will keep them all, and reads L twice for the four.

// largeTriangle is the number of kept columns from which that pays.
const largeTriangle = 32

// factorize factors the information. Only a fit under a ridge goes by fours: that rounds differently, and
// the draws of a chain that matches donors turn on the last digits of its other fits.
func (n *newton) factorize(information func(i, j int) float64) *factor {
	if n.options.Ridge == nil {
		return newFactor(information, n.free)
	}
	return newFactorByFours(information, n.free)
}

// newFactorByFours is newFactor, to rounding.
func newFactorByFours(a func(i, j int) float64, candidates []int) *factor {
	c := &cholesky{factor: factor{worstRatio: 1}, a: a}
	for len(candidates) > 0 {
		if len(c.columns) >= largeTriangle && len(candidates) >= 4 {
			candidates = candidates[c.addFour([4]int(candidates)):]
		} else {
			c.add(candidates[0])
			candidates = candidates[1:]
		}
	}
	return c.result()
}

// addFour is add for the columns in turn. It stops after any that it passes over, and returns how many it
// has dealt with.
func (c *cholesky) addFour(columns [4]int) (done int) {
	known := len(c.columns)
	var rows, residuals kernel.Four
	for k := range rows {
		rows[k], residuals[k] = make([]float64, known+k+1), make([]float64, known+k+1)
	}
	for i, lower := range c.lower {
		for k, dot := range rows.Dots(lower[:i]) {
			rows[k][i] = (c.a(c.columns[i], columns[k]) - dot) / lower[i]
		}
	}

	// Among the four themselves, one at a time.
	supposed := *c
	for k, j := range columns {
		row, last := rows[k], known+k
		supposed.solveForward(row, j, known)
		floats.ScaleTo(residuals[k][:last], -1, row[:last])
		residuals[k][last] = 1
		supposed.solveBackward(residuals[k][:last], known)
		row[last] = math.Sqrt(c.a(j, j) - floats.Dot(row[:last], row[:last])) // If NaN, it is passed over below.
		supposed.columns, supposed.lower = append(supposed.columns, j), append(supposed.lower, row)
	}

	for i := known - 1; i >= 0; i-- {
		var factors [4]float64
		for k, residual := range &residuals {
			residual[i] /= c.lower[i][i]
			factors[k] = -residual[i]
		}
		residuals.AddScaled(factors, c.lower[i][:i])
	}
	for k, j := range columns {
		c.keep(j, rows[k], residuals[k])
		if len(c.columns) == known+k {
			return k + 1
		}
	}
	return len(columns)
}
