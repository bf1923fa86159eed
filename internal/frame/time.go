package frame

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/temporal"
)

// ScaleOf says how a column counts time, if it does.
func ScaleOf(column *arrowio.Column) temporal.Scale { return (*table.Column)(column).Scale() }

// TimeColumn returns a column of dates or times.
func TimeColumn(name string, scale temporal.Scale, values []float64) *arrowio.Column {
	return (*arrowio.Column)(table.Times(name, scale, values))
}

// Undated returns the table with the chosen columns not taken for dates or times, as the linear defaults have them.
func Undated(t *arrowio.Table, chosen func(name string) bool) *arrowio.Table {
	return (*arrowio.Table)((*table.Table)(t).Undated(chosen))
}

// DatedAs returns an input with only those dates that a table of its release has as dates.
func DatedAs(input, released *arrowio.Table) *arrowio.Table {
	return Undated(input, func(name string) bool {
		column, err := released.Column(name)
		return err != nil || !column.IsTime()
	})
}

// ScaleIn returns the scale of an expression's value: that of plain numbers if it has no other, or no value.
// It decodes only columns that may hold time, and of those one chunk.
func ScaleIn(t *arrowio.Table, e *formula.Expr) temporal.Scale {
	names := slices.DeleteFunc(e.Columns(), func(name string) bool { return !(*table.Table)(t).MayHoldTime(name) })
	if len(names) == 0 {
		return temporal.Scale{}
	}
	chunk, err := t.Chunk(0)
	if err != nil {
		return temporal.Scale{}
	}
	for _, name := range names {
		if column, err := chunk.Column(name); err == nil && column.IsTime() {
			v, _ := evaluator{chunk}.eval(e) // Whoever needs the value will meet the error.
			return v.Scale
		}
	}
	return temporal.Scale{}
}

// HasAmbiguousDates reports whether a column cannot be read for want of the order of day and month.
func HasAmbiguousDates(t *arrowio.Table, name string) bool {
	return (*table.Table)(t).HasAmbiguousDates(name)
}

// On returns v, the value of e, as the dates or times of a scale. Text is read as such. On the
// scale of plain numbers it refuses a date, whose count of days would mean nothing there.
func (v Vector) On(scale temporal.Scale, e *formula.Expr) (Vector, error) {
	switch {
	case !scale.IsTime() && v.Scale.TakesNumbers():
		return v, nil
	case !scale.IsTime():
		return v, e.Errorf("%s is a %s, where a number is needed; subtract another from it", e, v.Scale.Name())
	case v.Kind == Categories:
		return v.parsedOn(scale, e)
	case !v.Scale.IsTime() && scale.TakesNumbers():
		return Vector{Values: v.Values, Scale: scale}, nil
	case !v.Scale.IsTime():
		return v, e.Errorf("%s is a number, where a %s is needed; write one in quotes, as in %q", e, scale.Name(), scale.Example())
	}
	convert := v.Scale.Converter(scale)
	switch {
	case convert != nil:
		return Vector{Values: apply(v.Values, convert), Scale: scale}, nil
	case v.Scale.Kind == scale.Kind:
		return v, e.Errorf("one of these timestamps has a time zone and the other has none; store both in the same way")
	}
	return v, e.Errorf("%s is a %s, where a %s is needed", e, v.Scale.Name(), scale.Name())
}

func (v Vector) parsedOn(scale temporal.Scale, e *formula.Expr) (Vector, error) {
	values := make([]float64, len(v.Levels))
	for i, level := range v.Levels {
		var ok bool
		if values[i], ok = scale.Parse(level); !ok {
			return v, e.Errorf("%q is not a %s such as %q", level, scale.Name(), scale.Example())
		}
	}
	return Vector{Values: recode(v.Values, values), Scale: scale}, nil
}

func eitherIsTime(a, b Vector) bool { return a.Scale.IsTime() || b.Scale.IsTime() }

// onOneScale returns the values of two expressions, of which one at least is a date or time, on the finer scale.
func onOneScale(a, b Vector, aExpr, bExpr *formula.Expr) (_, _ Vector, err error) {
	scale := a.Scale
	if !scale.IsTime() {
		scale = b.Scale
	} else if b.Scale.IsTime() {
		scale = temporal.Finer(a.Scale, b.Scale)
	}
	if a, err = a.On(scale, aExpr); err != nil {
		return a, b, err
	}
	b, err = b.On(scale, bExpr)
	return a, b, err
}

// timeArithmetic is a function of two operands, of which one at least is a date or time.
// Any but a sum, a difference, pmin and pmax works on the bare counts.
func timeArithmetic(e *formula.Expr, a, b Vector, f func(a, b float64) float64) (v Vector, err error) {
	left, right := e.Args[0], e.Args[1]
	if e.Word == "+" && (!a.Scale.IsTime() || b.Scale.OnCalendar() || a.isAmount() && !b.isAmount()) { // When, then how much.
		a, b, left, right = b, a, right, left
	}
	switch {
	case e.Word == "pmin" || e.Word == "pmax":
		a, b, err = onOneScale(a, b, left, right)
		v.Scale = a.Scale
	case e.Word != "+" && e.Word != "-":
		if err = a.RequireNumbers(left); err == nil {
			err = b.RequireNumbers(right)
		}
	case a.Kind != Categories && a.Scale.IsTime() && b.isAmount(), e.Word == "+" && b.Scale.Kind == temporal.TimeOfDay:
		if b.Scale.IsTime() && a.Scale.OnCalendar() && !a.Scale.InSeconds() {
			a, err = a.On(temporal.Scale{Kind: temporal.Timestamp}, left)
		}
		v.Scale = a.Scale
	case e.Word == "+":
		err = e.Errorf("a number can be added to a date or time, but another date cannot; for a midpoint write a + (b - a)/2")
	default:
		a, b, err = onOneScale(a, b, left, right)
		if a.Scale.InSeconds() {
			v.Scale.Kind = temporal.Duration
		}
	}
	if err == nil {
		v.Values = zip(a.Values, b.Values, strict(f))
	}
	return v, err
}

// isAmount reports whether the values say how much, and not when.
func (v Vector) isAmount() bool {
	return v.Kind != Categories && (!v.Scale.IsTime() || v.Scale.Kind == temporal.Duration)
}

// scaleAfter returns the scale of a function of one number.
func (v Vector) scaleAfter(function string) temporal.Scale {
	rounds := function == "floor" || function == "ceiling" || function == "round"
	signs := function == "abs" || function == "-" || function == "+"
	if rounds || signs && v.isAmount() {
		return v.Scale
	}
	return temporal.Scale{}
}
