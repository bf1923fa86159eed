package target

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Parse reads the expressions of the target's request, whose columns the table must have.
func (t *Target) Parse(table *arrowio.Table) (err error) {
	if t.Universe, err = ParseOn(table, t.Request.Universe); err != nil {
		return err
	}
	if t.Derive, err = ParseOn(table, t.Request.Derive); err != nil {
		return err
	}
	if err := t.checkBreaks(table); err != nil {
		return err
	}
	if err := t.parseLimits(table); err != nil {
		return err
	}
	if err := t.parseVariance(table); err != nil {
		return err
	}
	return t.parseModel(table)
}

// checkBreaks refuses a cut() that would leave a rule undecided. Within a universe, the values outside
// a derivation's breaks may be those that it does not apply to.
func (t *Target) checkBreaks(table *arrowio.Table) error {
	if t.Universe != nil {
		return frame.RequireWithinBreaks(table, t.Universe)
	}
	return frame.RequireWithinBreaks(table, t.Derive)
}

func (t *Target) parseModel(table *arrowio.Table) error {
	if t.Request.Predictors == "" {
		return nil
	}
	// Parsed whole, so that an error shows the formula as the user knows it.
	model, err := ParseOn(table, formula.Quote(t.Name)+" ~ "+t.Request.Predictors)
	if err != nil {
		return err
	}
	if model.Args[0].Kind != formula.Column {
		return model.Errorf("a model has only one ~")
	}
	t.Written, t.Random, err = formula.SplitRandom(model.Args[1])
	return err
}

func (t *Target) parseVariance(table *arrowio.Table) (err error) {
	if t.Variance, err = ParseOn(table, t.Request.Variance); err != nil || t.Variance == nil {
		return err
	}
	if t.Variances, err = frame.EvalNumbers(table, t.Variance); err != nil {
		return err
	}
	row := slices.IndexFunc(t.Variances, func(variance float64) bool { return !(variance > 0 && frame.IsFinite(variance)) })
	if row >= 0 {
		return t.Variance.Errorf("%s, row %d: the variance function of %q is %v; it must be above zero, from complete columns, in every row",
			table.Source(), row+1, t.Name, t.Variances[row])
	}
	return nil
}

// ParseOn parses an expression whose columns the table must have. Empty text gives nil.
func ParseOn(table *arrowio.Table, source string) (*formula.Expr, error) {
	if source == "" {
		return nil, nil
	}
	e, err := formula.Parse(source)
	if err != nil {
		return nil, err
	}
	return e, frame.Require(table, e)
}
