package target

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/table"
)

// Snapshot is all that a completion adds to the observed values. Only the open rows are ever
// filled, so it takes memory for the missing cells alone.
type Snapshot struct {
	set   *Set
	cells map[*Target]openCells
}

// openCells is Cells with only the values of the open rows.
type openCells struct {
	values    []float64
	filled    []int32
	unreached []bool
}

// Snapshot returns the completion as it is now.
func (c *Completion) Snapshot() Snapshot {
	s := Snapshot{set: c.set, cells: make(map[*Target]openCells, len(c.cells))}
	for t, cells := range c.cells {
		open := openCells{filled: cells.Filled, unreached: slices.Clone(cells.Unreached)}
		if t.Uncertain() {
			open.values = frame.Gather(cells.Values, t.Open)
		}
		s.cells[t] = open
	}
	return s
}

// Restore takes on the values of a snapshot.
func (c *Completion) Restore(s Snapshot) {
	for _, t := range c.set.All {
		cells, open := c.cells[t], s.cells[t]
		cells.Filled = open.filled
		cells.Unreached = slices.Clone(open.unreached)
		if t.Uncertain() {
			s.fill(t, cells.Values)
			c.Changed(t)
		}
	}
}

// OpenValues returns a target's values in its open rows, or nil if it is the same in every imputation.
func (s Snapshot) OpenValues(t *Target) []float64 { return s.cells[t].values }

func (s Snapshot) fill(t *Target, values []float64) {
	for i, value := range s.cells[t].values {
		values[t.Open[i]] = value
	}
}

// Table returns the completed table, whose filled columns are made as they are needed. Its working
// columns are not up to date.
func (s Snapshot) Table() (*arrowio.Table, error) {
	var columns []table.Deferred
	for _, t := range s.set.All {
		if !t.Uncertain() {
			continue
		}
		columns = append(columns, frame.Deferred(t.Column, func() []float64 {
			values := slices.Clone(t.Column.Values())
			s.fill(t, values)
			return values
		}))
	}
	return frame.WithDeferred(s.set.Table, columns...)
}
