package impute

import (
	"math"
	"strconv"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// limit is one side of a target's bounds.
type limit struct {
	constant float64 // infinite for none
	expr     *formula.Expr
}

func (j *job) parseLimits(t *target) (err error) {
	if t.lower, err = j.parseLimit(t.Lower, math.Inf(-1)); err != nil {
		return err
	}
	if t.upper, err = j.parseLimit(t.Upper, math.Inf(1)); err != nil {
		return err
	}
	switch {
	case t.Lower+t.Upper != "" && t.column.Type() == arrowio.Category:
		return j.errorf("%q is categories, which cannot have bounds; remove them", t.Name)
	case !(t.lower.constant <= t.upper.constant):
		return j.errorf("the bounds of %q run from %s down to %s; give the lower one first", t.Name, t.Lower, t.Upper)
	}
	return nil
}

func (j *job) parseLimit(text string, none float64) (l limit, err error) {
	l.constant = none
	if strings.TrimSpace(text) == "" {
		return l, nil
	}
	if constant, err := strconv.ParseFloat(text, 64); err == nil {
		return limit{constant: constant}, nil
	}
	if j.table.Has(text) {
		text = formula.Quote(text)
	}
	l.expr, err = j.parseOnTable(text)
	return l, err
}

// bounds is a target's limits on one table.
type bounds struct {
	t            *target
	lower, upper []float64 // nil for a constant
}

func (t *target) boundsOn(table *arrowio.Table) (b bounds, err error) {
	if b.t = t; t.lower.expr != nil {
		if b.lower, err = frame.EvalNumbers(table, t.lower.expr); err != nil {
			return b, err
		}
	}
	if t.upper.expr != nil {
		b.upper, err = frame.EvalNumbers(table, t.upper.expr)
	}
	return b, err
}

func (b bounds) at(row int32) (lower, upper float64) {
	lower, upper = b.t.lower.constant, b.t.upper.constant
	if b.lower != nil && !math.IsNaN(b.lower[row]) {
		lower = b.lower[row]
	}
	if b.upper != nil && !math.IsNaN(b.upper[row]) {
		upper = b.upper[row]
	}
	return lower, upper
}
