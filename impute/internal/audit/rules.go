package audit

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/frame"
)

// Rules warns of observed values that break a target's bounds or universe in a completed table.
func Rules(completed *arrowio.Table, t *target.Target, notes *warn.List) error {
	if err := checkBounds(completed, t, notes); err != nil {
		return err
	}
	return checkUniverse(completed, t, notes)
}

func checkBounds(completed *arrowio.Table, t *target.Target, notes *warn.List) error {
	if !t.Bounded() {
		return nil
	}
	bounds, err := t.BoundsOn(completed)
	if err != nil {
		return err
	}
	count, first := countObserved(t.Column, func(row int, value float64) bool {
		lower, upper := bounds.At(int32(row))
		return value < t.Column.Narrow(lower) || value > t.Column.Narrow(upper)
	})
	if count > 0 {
		notes.Add("outside-bounds", t.Name,
			"%q has %d observed value(s) outside its bounds, the first in row %d; they were kept, so check them and the bounds",
			t.Name, count, first+1)
	}
	return nil
}

func checkUniverse(completed *arrowio.Table, t *target.Target, notes *warn.List) error {
	if t.Universe == nil || t.Created {
		return nil
	}
	holds, err := frame.EvalCondition(completed, t.Universe)
	if err != nil {
		return err
	}
	count, first := countObserved(t.Column, func(row int, _ float64) bool { return holds[row] != 1 })
	if count > 0 {
		notes.Add("outside-universe", t.Name,
			"%q has %d observed value(s) outside its universe, the first in row %d; they were kept, so check them and the universe",
			t.Name, count, first+1)
	}
	return nil
}

// countObserved counts the values that pass a test, and finds the row of the first.
func countObserved(column *arrowio.Column, test func(row int, value float64) bool) (count, first int) {
	for row, value := range slices.Backward(column.Values()) {
		if !math.IsNaN(value) && test(row, value) {
			count++
			first = row
		}
	}
	return count, first
}
