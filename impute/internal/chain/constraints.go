package chain

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
)

// fillConstrained sets values with which each row can meet its constraints. It meets demands by
// redrawing alone, since the nearest value that would meet them might break a constraint.
func fillConstrained(table *arrowio.Table, m *model.Model, d drawer, values []float64) error {
	view, err := m.Constraints.On(table)
	if err != nil {
		return err
	}
	redraw := func(i int) (err error) {
		values[d.rows[i]], err = view.Draw(m.Target, d.rows[i], func(lower, upper float64) (float64, bool) {
			return d.drawWithin(i, lower, upper)
		})
		return err
	}
	for i := range d.rows {
		if err := redraw(i); err != nil {
			return err
		}
	}
	if m.Demands != nil {
		_, err = redrawForDemands(table, m.Demands, d.rows, redraw)
	}
	return err
}
