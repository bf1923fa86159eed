package target

import (
	"math"
	"strconv"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Limit is one side of a target's bounds.
type Limit struct {
	// Constant is infinite for no bound. It also holds in the rows where Expr is missing.
	Constant float64
	Expr     *formula.Expr
}

func (t *Target) parseLimits(table *arrowio.Table) (err error) {
	if t.Lower, err = t.parseLimit(table, t.Request.Lower, math.Inf(-1)); err != nil {
		return err
	}
	if t.Upper, err = t.parseLimit(table, t.Request.Upper, math.Inf(1)); err != nil {
		return err
	}
	switch {
	case t.Bounded() && t.Column.Type() == arrowio.Category:
		return Error(table, fault.InvalidOption, "bounds", "%q is categories, which cannot have bounds; remove them", t.Name)
	case !(t.Lower.Constant <= t.Upper.Constant):
		return Error(table, fault.InvalidOption, "bounds",
			"the bounds of %q run from %s down to %s; give the lower one first", t.Name, t.Request.Lower, t.Request.Upper)
	}
	return nil
}

// parseLimit reads a number or a date, a column's name as it is, or an expression.
func (t *Target) parseLimit(table *arrowio.Table, text string, none float64) (Limit, error) {
	if strings.TrimSpace(text) == "" {
		return Limit{Constant: none}, nil
	}
	scale := frame.ScaleOf(t.Column)
	if constant, ok := scale.Parse(text); ok {
		return Limit{Constant: constant}, nil
	}
	if constant, err := strconv.ParseFloat(text, 64); err == nil {
		if !scale.TakesNumbers() && !math.IsInf(constant, 0) {
			return Limit{}, Error(table, fault.InvalidOption, "bounds",
				"%q is a %s, and its bound %s is a number; write it as %q is", t.Name, scale.Name(), text, scale.Example())
		}
		return Limit{Constant: constant}, nil
	}
	if table.Has(text) {
		text = formula.Quote(text)
	}
	e, err := ParseOn(table, text)
	return Limit{Constant: none, Expr: e}, err
}

// Bounds is a target's limits, evaluated on one table.
type Bounds struct {
	least, greatest float64
	lower, upper    []float64 // by row; nil for a constant
}

// BoundsOn evaluates the limits.
func (t *Target) BoundsOn(table *arrowio.Table) (b Bounds, err error) {
	b = Bounds{least: t.Lower.Constant, greatest: t.Upper.Constant}
	if t.Lower.Expr != nil {
		if b.lower, err = t.evalLimit(table, t.Lower.Expr); err != nil {
			return b, err
		}
	}
	if t.Upper.Expr != nil {
		b.upper, err = t.evalLimit(table, t.Upper.Expr)
	}
	return b, err
}

// evalLimit gives a limit in the target's own units.
func (t *Target) evalLimit(table *arrowio.Table, e *formula.Expr) ([]float64, error) {
	v, err := frame.Eval(table, e)
	if err == nil {
		v, err = v.On(frame.ScaleOf(t.Column), e)
	}
	if err != nil {
		return nil, err
	}
	return v.Values, v.RequireNumbers(e)
}

// At returns a row's bounds.
func (b Bounds) At(row int32) (lower, upper float64) {
	lower, upper = b.least, b.greatest
	if b.lower != nil && !math.IsNaN(b.lower[row]) {
		lower = b.lower[row]
	}
	if b.upper != nil && !math.IsNaN(b.upper[row]) {
		upper = b.upper[row]
	}
	return lower, upper
}
