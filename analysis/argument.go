package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// argument is what a statistic sums: an expression's value in each row, or the
// indicator of one of its classes.
type argument struct {
	class     string
	rank      float64
	values    []float64
	indicator bool // whether they are of a class or a condition
	// slopes holds the derivative of each value with respect to its row's conditional mean.
	slopes sensitivity
}

// evaluation turns an expression into arguments.
type evaluation func(table *arrowio.Table, e *formula.Expr) ([]argument, error)

func asNumbers(table *arrowio.Table, e *formula.Expr) ([]argument, error) {
	v, err := frame.Eval(table, e)
	if err != nil {
		return nil, err
	}
	return []argument{{values: v.Values, indicator: v.Kind == frame.Conditions}}, v.RequireNumbers(e)
}

// mostClasses is far more than anyone tabulates, and catches a measurement
// given to prop() by mistake.
const mostClasses = 500

func asClasses(table *arrowio.Table, e *formula.Expr) ([]argument, error) {
	return indicatorsOf(table, e, nil)
}

// indicatorsOf takes the classes that occur, unless it is given some.
func indicatorsOf(table *arrowio.Table, e *formula.Expr, classes []float64) ([]argument, error) {
	v, err := frame.Eval(table, e)
	if err != nil {
		return nil, err
	}
	if v.Kind == frame.Conditions {
		classes = []float64{0, 1}
	} else if classes == nil {
		classes = frame.FactorOf(v.Values).Values
	}
	if len(classes) > mostClasses {
		return nil, e.Errorf("%s has %d distinct values, more than the %d classes that can be tabulated; group them, or estimate its mean", e, len(classes), mostClasses)
	}
	if len(classes) == 0 {
		return nil, e.Errorf("%s has no value in any row; impute it or leave it out", e)
	}
	arguments := make([]argument, len(classes))
	for k, class := range classes {
		indicator := make([]float64, len(v.Values))
		for row, value := range v.Values {
			if value == class {
				indicator[row] = 1
			} else if math.IsNaN(value) {
				indicator[row] = value
			}
		}
		arguments[k] = argument{class: v.TermLabel(class), rank: class, values: indicator, indicator: true}
	}
	return arguments, nil
}

// kindOf says what an expression evaluates to, before any filling with means.
func (s *sample) kindOf(e *formula.Expr) (frame.Kind, error) {
	table := s.table
	if s.filling != nil {
		table = s.filling.base
	}
	v, err := frame.Eval(table, e)
	return v.Kind, err
}

// evaluate gives a statistic's argument, and drops the rows in which it is missing.
func (s *sample) evaluate(e *formula.Expr, as evaluation, rows *membership) (arguments []argument, err error) {
	if s.filling != nil {
		arguments, err = s.filling.expect(e, as)
	} else {
		arguments, err = as(s.table, e)
	}
	if err != nil || frame.IsFinite(floats.Sum(arguments[0].values)) {
		return arguments, err
	}
	for row, value := range arguments[0].values {
		switch {
		case frame.IsFinite(value) || rows.of[row] < 0:
		case frame.IsMissing(value) || s.weights[row] == 0:
			rows.set(row, unknown)
		default:
			return nil, frame.RowError(s.table, e, row, value)
		}
	}
	return arguments, nil
}
