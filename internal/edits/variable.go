package edits

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
)

// The relative error allowed in a value: about two roundings of a narrow float, or one of
// a double that was printed to 15 digits.
const (
	halfError   = 1e-3
	singleError = 1.2e-7
	doubleError = 1e-14
)

// variable is a column, and the precision at which it is held.
type variable struct {
	column        *arrowio.Column
	whole         bool
	relativeError float64
	// grid is the power of ten that makes every observed value whole, or zero.
	grid float64
	// least, greatest and sd describe the observed values. Categories have no sd.
	least, greatest, sd float64
	// balanced says that it is in an equality with others.
	balanced bool
}

func newVariable(column *arrowio.Column, categorical bool) variable {
	const finestGrid = 1e6
	v := variable{
		column: column, whole: column.Type() != arrowio.Float, relativeError: relativeErrorOf(column),
		grid: 1, least: math.Inf(1), greatest: math.Inf(-1),
	}
	var observed []float64
	for _, value := range column.Values() {
		if !frame.IsFinite(value) {
			continue
		}
		observed = append(observed, value)
		v.least = min(v.least, value)
		v.greatest = max(v.greatest, value)
		for v.grid <= finestGrid && column.Narrow(math.Round(value*v.grid)/v.grid) != value {
			v.grid *= 10
		}
	}
	if v.grid > finestGrid {
		v.grid = 0
	}
	if !categorical && len(observed) > 1 {
		v.sd = stat.StdDev(observed, nil)
	}
	return v
}

func relativeErrorOf(column *arrowio.Column) float64 {
	switch {
	case column.Narrow(0.1) == 0.1:
		return doubleError
	case column.Narrow(0.1) == float64(float32(0.1)):
		return singleError
	}
	return halfError
}

// noise is the error that floating point can leave in the term a·value. It goes by the value, not by the
// column, so that one billionaire does not blur the cents of every other row.
func (v variable) noise(a, value float64) float64 {
	if v.whole {
		return roundoff(a, a*value)
	}
	return v.relativeError * math.Abs(a*value)
}

// roundoff is the error that a factor can bring to a product or quotient. A whole one brings none.
func roundoff(factor, result float64) float64 {
	if factor == math.Trunc(factor) {
		return 0
	}
	return doubleError * math.Abs(result)
}

// tidy gives a value the decimals of the observed ones, if that moves it by no more than the slack.
func (v variable) tidy(value, slack float64) float64 {
	if onGrid := math.Round(value*v.grid) / v.grid; math.Abs(onGrid-value) <= slack {
		return onGrid
	}
	return value
}

// step is a small change in a value, which the column can hold.
func (v variable) step(value float64) float64 {
	const finestStep = 1e-6
	step := finestStep * max(v.sd, finestStep)
	if v.grid > 0 {
		step = 1 / v.grid
	}
	return max(step, 16*v.noise(1, value))
}

// isPushed reports whether a value lies beyond all that are observed, and at the near end of its interval.
// That is where a model leaves it when it has nothing to offer so far out.
func (v variable) isPushed(value float64, allowed interval) bool {
	step := v.step(value)
	return allowed.lower > v.greatest && value < allowed.lower+step || allowed.upper < v.least && value > allowed.upper-step
}
