package impute

import (
	"cmp"
	"slices"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// parse reads the target's expressions.
func (j *job) parse(t *target) (err error) {
	if t.Universe != "" {
		if t.universe, err = j.parseOnTable(t.Universe); err != nil {
			return err
		}
		t.record.Universe = t.universe.String()
	}
	if t.Derive != "" {
		if t.derive, err = j.parseOnTable(t.Derive); err != nil {
			return err
		}
		t.record.Derive = t.derive.String()
	}
	if err := cmp.Or(j.parseLimits(t), j.parseVariance(t)); err != nil || t.Predictors == "" {
		return err
	}
	// Parsed whole, so that an error shows the formula as the user knows it.
	model, err := j.parseOnTable(formula.Quote(t.Name) + " ~ " + t.Predictors)
	if err != nil {
		return err
	}
	if model.Args[0].Kind != formula.Column {
		return model.Errorf("a model has only one ~")
	}
	t.written = model.Args[1]
	return nil
}

func (j *job) parseVariance(t *target) error {
	if t.Variance == "" {
		return nil
	}
	e, err := j.parseOnTable(t.Variance)
	if err == nil {
		t.record.Variance = e.String()
		t.variances, err = frame.EvalNumbers(j.table, e)
	}
	if row := slices.IndexFunc(t.variances, func(variance float64) bool { return !(variance > 0 && frame.IsFinite(variance)) }); err == nil && row >= 0 {
		return e.Errorf("%s, row %d: the variance function of %q is %v; it must be above zero, from complete columns, in every row", j.table.Source(), row+1, t.Name, t.variances[row])
	}
	return err
}

func (j *job) parseOnTable(source string) (*formula.Expr, error) {
	e, err := formula.Parse(source)
	if err != nil {
		return nil, err
	}
	return e, frame.Require(j.table, e)
}
