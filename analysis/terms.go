package analysis

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
)

// placeKnots gives each spline the knots of the first table, among the rows that the conditions select. They
// serve every imputation, replicate and domain, whose coefficients are then of one basis.
func (q *query) placeKnots(first *arrowio.Table) error {
	for _, e := range q.estimands {
		for _, st := range e.Statistics {
			for _, spline := range st.Call.Calls("ns") {
				if err := frame.PlaceKnots(first, spline, q.where, st.Where); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
