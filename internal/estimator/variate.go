package estimator

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// variate is what a statistic sums. On conditional means it carries its derivatives with respect to them.
type variate = condmean.Variate

// evaluate returns an argument's variates, and drops the rows in which it is missing. A value that is
// infinite or undefined is an error, unless its row is unused or has no weight.
func (s *Sample) evaluate(e *formula.Expr, as condmean.Evaluation, rows *Rows) (variates []variate, err error) {
	if s.Filling != nil {
		variates, err = s.Filling.Expect(e, as)
	} else {
		variates, err = as(s.Table, e)
	}
	if err != nil || frame.IsFinite(floats.Sum(variates[0].Values)) {
		return variates, err
	}
	for row, value := range variates[0].Values {
		switch {
		case frame.IsFinite(value) || rows.Of[row] < 0:
		case frame.IsMissing(value) || s.Weights[row] == 0:
			rows.leaveOut(row, Unknown)
		default:
			return nil, frame.RowError(s.Table, e, row, value)
		}
	}
	return variates, nil
}

// numbers evaluates an argument that must be a number or a condition.
func (s *Sample) numbers(e *formula.Expr, rows *Rows) (*variate, error) {
	variates, err := s.evaluate(e, asNumbers, rows)
	if err != nil {
		return nil, err
	}
	return &variates[0], nil
}

// numbersOrClasses evaluates an argument as the indicator of each of its classes, or else as one number.
func (s *Sample) numbersOrClasses(e *formula.Expr, classes bool, rows *Rows) ([]variate, error) {
	if !classes {
		return s.evaluate(e, asNumbers, rows)
	}
	column := e.Bare()
	if s.Filling == nil || column.Kind != formula.Column {
		return s.evaluate(e, asClasses, rows)
	}
	// Imported probabilities may have a class that no row is certain of.
	return s.evaluate(e, func(table *arrowio.Table, e *formula.Expr) ([]variate, error) {
		return indicatorsOf(table, e, s.Filling.Classes[column.Word])
	}, rows)
}

// kindOf says what an expression evaluates to, before any filling with means.
func (s *Sample) kindOf(e *formula.Expr) (frame.Kind, error) {
	table := s.Table
	if s.Filling != nil {
		table = s.Filling.Base
	}
	v, err := frame.Eval(table, e)
	return v.Kind, err
}

func asNumbers(table *arrowio.Table, e *formula.Expr) ([]variate, error) {
	v, err := frame.Eval(table, e)
	if err != nil {
		return nil, err
	}
	return []variate{{Values: v.Values, Indicator: v.Kind == frame.Conditions}}, v.RequireNumbers(e)
}

func asClasses(table *arrowio.Table, e *formula.Expr) ([]variate, error) {
	return indicatorsOf(table, e, nil)
}

// mostClasses is far more than anyone tabulates, and catches a measurement given to prop() by mistake.
const mostClasses = 500

// indicatorsOf takes the classes that occur, unless it is given some.
func indicatorsOf(table *arrowio.Table, e *formula.Expr, classes []float64) ([]variate, error) {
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
		return nil, invalidData(e, "%s has %d distinct values, more than the %d classes that can be tabulated; "+
			"group them, or estimate its mean", e, len(classes), mostClasses)
	}
	if len(classes) == 0 {
		return nil, invalidData(e, "%s has no value in any row; impute it or leave it out", e)
	}
	variates := make([]variate, len(classes))
	for k, class := range classes {
		indicator := make([]float64, len(v.Values))
		for row, value := range v.Values {
			if value == class {
				indicator[row] = 1
			} else if math.IsNaN(value) {
				indicator[row] = value
			}
		}
		variates[k] = variate{Values: indicator, Indicator: true, Class: v.TermLabel(class), Rank: class}
	}
	return variates, nil
}

func invalidData(at *formula.Expr, format string, args ...any) error {
	return at.Locate(fault.New(fault.InvalidData, "", format, args...))
}
