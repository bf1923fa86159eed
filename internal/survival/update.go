package survival

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Update fits the same rows to predictors that have changed a little, as in a step of a chain. It takes the
// columns that this fit kept, and stops within a small part of a standard error, which is all that a posterior
// draw needs. It reports false if a few steps from this fit do not get there.
func (c *Cox) Update(columns [][]float64, weights []float64) (*Cox, bool) {
	const mostSteps = 4
	const shortStep = 0.25 // in squared standard errors; what it leaves is of the order of that over the root of the events
	other := &Cox{Columns: c.Columns, followUp: c.followUp}
	other.centre(columns, c.followUp.inOrder(weights))
	other.Coefficients = slices.Clone(c.Coefficients)
	l := other.likelihood
	l.evaluate(other.Coefficients)
	for range mostSteps {
		var kept []int
		if other.factor, kept = factorize(l.information, l.roundingFloors(aliasing)); len(kept) < l.p {
			break
		}
		step := slices.Clone(l.score)
		other.factor.solve(step)
		if floats.Dot(step, l.score) < shortStep && l.reach(step) < 0.5 { // A monotone likelihood's steps stay long.
			floats.Add(other.Coefficients, step)
			return other, true
		}
		if !other.climb(step) {
			break
		}
	}
	return nil, false
}
