package impute

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/suggest"
)

// deriveKnown computes the cells of a derived variable that the observed data settle.
func (j *job) deriveKnown(t *target) (err error) {
	t.record.Family = "derived"
	if t.created {
		v, err := frame.Eval(j.table, t.derive)
		if err != nil {
			return err
		}
		switch v.Kind {
		case frame.Conditions:
			t.column = arrowio.Booleans(t.Name, t.column.Values())
		case frame.Categories:
			t.column = arrowio.Categories(t.Name, t.column.Values(), v.Levels, v.Ordered)
		}
	}
	inputs, stale := j.targetsAmong(t.derive.Columns()), 0
	for _, row := range t.observed {
		if anyUnknown(inputs, int(row)) {
			stale++
		}
	}
	if stale > 0 {
		j.warnings.add("derived-kept", t.Name, "%q is observed in %d row(s) in which an input is imputed; those values were kept, so they need not equal %s; impute the input with it as a predictor instead of deriving it", t.Name, stale, t.derive)
	}
	values := slices.Clone(t.column.Values())
	known := slices.DeleteFunc(slices.Clone(t.open), func(row int32) bool { return t.uncertain() && t.unknown[row] })
	if err := t.compute(j.table, values, known); err != nil {
		return err
	}
	if t.column = t.column.WithValues(values); t.created {
		t.record.Observed = len(values) - countMissing(t.column)
	}
	j.table, err = j.table.With(t.column)
	return err
}

// compute sets some rows of a derived variable. They are null where an input is not applicable.
func (t *target) compute(table *arrowio.Table, values []float64, rows []int32) error {
	v, err := frame.Eval(table, t.derive)
	if err != nil {
		return err
	}
	if (v.Kind == frame.Categories) != (t.column.Type() == arrowio.Category) || t.column.Type() == arrowio.Boolean && v.Kind != frame.Conditions {
		return t.derive.Errorf("this does not give the type of value that the column %q holds; derive a new column", t.Name)
	}
	for _, row := range rows {
		switch value := v.Values[row]; {
		case frame.IsMissing(value):
			values[row] = math.NaN()
		case !frame.IsFinite(value):
			return t.derive.Errorf("%s, row %d: %q comes out as %v; correct its inputs, or give them bounds", table.Source(), row+1, t.Name, value)
		case v.Kind != frame.Categories:
			values[row] = t.column.Round(value)
		default:
			label := v.Label(value)
			if values[row] = float64(slices.Index(t.column.Levels(), label)); values[row] < 0 {
				return t.derive.Errorf("%q has no category %q; %s", t.Name, label, suggest.Hint(label, t.column.Levels()))
			}
		}
	}
	return nil
}
