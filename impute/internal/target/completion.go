package target

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
)

// Completion is one working copy of the targets' values, as in one imputation.
type Completion struct {
	// Table is a view of the values, which change beneath it.
	Table *arrowio.Table

	cells   map[*Target]*Cells
	base    *frame.Builder
	own     *frame.Builder
	set     *Set
	working []*arrowio.Column // those that change with the values
}

// Cells is a target's values in one completion.
type Cells struct {
	*Target
	Values []float64
	// Filled lists the open rows that apply.
	Filled []int32
	// Unreached marks the rows in which the model could reach no value that the constraints allow. It may be nil.
	Unreached []bool
}

// NewCompletion returns a completion in which nothing is filled yet. Its matrices share the
// predictors that the base builder has evaluated.
func (s *Set) NewCompletion(base *frame.Builder) (c *Completion, err error) {
	c = &Completion{cells: make(map[*Target]*Cells, len(s.All)), base: base, set: s}
	columns := make([]*arrowio.Column, 0, len(s.All))
	for _, t := range s.All {
		cells := &Cells{Target: t, Values: t.Column.Values(), Filled: t.Open}
		if t.Uncertain() {
			cells.Values = slices.Clone(cells.Values)
			columns = append(columns, t.Column.WithValues(cells.Values))
		}
		c.cells[t] = cells
	}
	working, err := c.ownWorking()
	if err != nil {
		return nil, err
	}
	c.Table, err = s.Table.With(append(columns, working...)...)
	return c, err
}

// Of returns a target's cells.
func (c *Completion) Of(t *Target) *Cells { return c.cells[t] }

// Builder builds model matrices on the current values. It is made on first use, since many
// completions need none.
func (c *Completion) Builder() *frame.Builder {
	if c.own == nil {
		c.own = c.base.Fork(c.Table)
	}
	return c.own
}

// Changed must be called after a target's values are set.
func (c *Completion) Changed(t *Target) {
	c.refreshWorking(t)
	if c.own != nil {
		c.own.Forget(t.Name)
	}
}

// ForgetTerms lets go of the curves and other functions of columns that the builder has evaluated.
func (c *Completion) ForgetTerms() {
	if c.own != nil {
		c.own.ForgetComputed(c.base)
	}
}

// ApplyUniverse decides afresh which open rows apply, and makes the others null.
func (c *Completion) ApplyUniverse(t *Target) error {
	if !t.Floating {
		return nil
	}
	holds, err := frame.EvalCondition(c.Table, t.Universe)
	if err != nil {
		return err
	}
	cells := c.cells[t]
	cells.Filled = make([]int32, 0, len(t.Open))
	for _, row := range t.Open {
		if holds[row] == 1 {
			cells.Filled = append(cells.Filled, row)
		} else {
			cells.Values[row] = math.NaN()
		}
	}
	return nil
}

// Rederive computes a derived target from the current values. It leaves any other alone.
func (c *Completion) Rederive(t *Target) error {
	if t.Derive == nil || !t.Uncertain() {
		return nil
	}
	defer c.Changed(t)
	if err := c.ApplyUniverse(t); err != nil {
		return err
	}
	cells := c.cells[t]
	return t.compute(c.Table, cells.Values, cells.Filled)
}

// Applicable returns the group's rows that are to be filled now.
func (c *Cells) Applicable(g Group) []int32 {
	if len(c.Groups) == 1 {
		return c.Filled
	}
	return slices.DeleteFunc(slices.Clone(g.Open), func(row int32) bool {
		_, applies := slices.BinarySearch(c.Filled, row)
		return !applies
	})
}
