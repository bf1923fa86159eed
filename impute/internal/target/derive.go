package target

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/frame"
)

// deriveKnown computes the cells of a derived variable that the observed data settle.
func (s *Set) deriveKnown(t *Target, notes *warn.List) (err error) {
	if t.Created {
		if err := t.settleType(s.Table); err != nil {
			return err
		}
	}
	s.warnOfKept(t, notes)
	values := slices.Clone(t.Column.Values())
	known := slices.DeleteFunc(slices.Clone(t.Open), t.IsUnknown)
	if err := t.compute(s.Table, values, known); err != nil {
		return err
	}
	t.Column = t.Column.WithValues(values)
	if t.Created {
		t.Answered = len(values) - countMissing(t.Column)
	}
	s.Table, err = s.Table.With(t.Column)
	return err
}

// settleType gives a new column the type of its derivation.
func (t *Target) settleType(table *arrowio.Table) error {
	v, err := frame.Eval(table, t.Derive)
	if err != nil {
		return err
	}
	switch v.Kind {
	case frame.Conditions:
		t.Column = arrowio.Booleans(t.Name, t.Column.Values())
	case frame.Categories:
		t.Column = arrowio.Categories(t.Name, t.Column.Values(), v.Levels, v.Ordered)
	case frame.Numbers:
		if v.Scale.IsTime() {
			t.Column = frame.TimeColumn(t.Name, v.Scale, t.Column.Values())
		}
	}
	return nil
}

func (s *Set) warnOfKept(t *Target, notes *warn.List) {
	inputs := s.Among(t.Derive.Columns())
	kept := 0
	for _, row := range t.Observed {
		if AnyUnknown(inputs, row) {
			kept++
		}
	}
	if kept > 0 {
		notes.Add("derived-kept", t.Name,
			"%q is observed in %d row(s) in which an input is imputed; those values were kept, so they need not equal %s; "+
				"impute the input with it as a predictor instead of deriving it", t.Name, kept, t.Derive)
	}
}

// compute sets some rows of a derived variable. They are null where an input is not applicable.
func (t *Target) compute(table *arrowio.Table, values []float64, rows []int32) error {
	v, err := frame.Eval(table, t.Derive)
	if err != nil {
		return err
	}
	scale := frame.ScaleOf(t.Column)
	if v, err = v.On(scale, t.Derive); err != nil {
		return err
	}
	held := t.Column.Type()
	if (v.Kind == frame.Categories) != (held == arrowio.Category) || held == arrowio.Boolean && v.Kind != frame.Conditions {
		return t.Derive.Errorf("this does not give the type of value that the column %q holds; derive a new column", t.Name)
	}
	for _, row := range rows {
		switch value := v.Values[row]; {
		case frame.IsMissing(value):
			values[row] = math.NaN()
		case !frame.IsFinite(value):
			return t.Derive.Errorf("%s, row %d: %q comes out as %v; correct its inputs, or give them bounds",
				table.Source(), row+1, t.Name, value)
		case scale.IsTime(): // The resolution of the observed cells must not move a derived one.
			values[row] = scale.Round(value)
		case v.Kind != frame.Categories:
			values[row] = t.Column.Round(value)
		default:
			label := v.Label(value)
			level := slices.Index(t.Column.Levels(), label)
			if level < 0 {
				return t.Derive.Errorf("%q has no category %q; %s", t.Name, label, suggest.Hint(label, t.Column.Levels()))
			}
			values[row] = float64(level)
		}
	}
	return nil
}
