package chain

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/sampler"
)

// fillConstrained sets values with which each row can meet its constraints. A demand that is not solved with
// them is met by redrawing alone, since the nearest value that would meet it might break a constraint.
func fillConstrained(table *arrowio.Table, d drawer, cells *target.Cells) error {
	view, err := cells.Constraints.On(table)
	if err != nil {
		return err
	}
	redraw := func(i int) error {
		return view.Draw(cells, d.rows[i], func(lower, upper float64) (float64, bool) {
			return d.drawWithin(i, lower, upper)
		})
	}
	for i := range d.rows {
		if err := redraw(i); err != nil {
			return err
		}
	}
	if cells.Demands != nil {
		_, err = redrawForDemands(table, cells.Demands, d.rows, redraw)
	}
	return err
}

// VariantFits returns the last fits of each of the variable's variants, by group.
func (s *State) VariantFits() [][]sampler.Summary { return s.variantRefits }
