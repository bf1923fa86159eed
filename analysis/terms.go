package analysis

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Spline gives the knots of a term ns(), which with its coefficients define the curve.
type Spline struct {
	Estimand string    `json:"estimand"`
	Where    string    `json:"where,omitempty"`
	Term     string    `json:"term"`
	Knots    []float64 `json:"knots"`
	// Boundary has the two knots beyond which the curve is straight.
	Boundary []float64 `json:"boundary_knots"`
}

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

func splinesOf(queries []*query) (splines []Spline) {
	for _, q := range queries {
		for _, e := range q.estimands {
			var seen []string
			for _, call := range e.Expr.Calls("ns") {
				if slices.Contains(seen, call.String()) {
					continue
				}
				seen = append(seen, call.String())
				knots, last := call.Knots, len(call.Knots)-1
				spline := Spline{Estimand: e.Text, Term: call.String(), Knots: knots[1:last]}
				spline.Boundary = []float64{knots[0], knots[last]}
				if q.where != nil {
					spline.Where = q.where.String()
				}
				splines = append(splines, spline)
			}
		}
	}
	return splines
}

// breakWarnings counts the values of the first table that a cut() leaves out.
func breakWarnings(first *arrowio.Table, queries []*query) (w warnings) {
	var warned []string
	check := func(e *formula.Expr, conditions ...*formula.Expr) {
		for _, cut := range e.Calls("cut") {
			outside := outsideBreaks(first, cut, conditions)
			if len(outside) == 0 || slices.Contains(warned, cut.String()) {
				continue
			}
			warned = append(warned, cut.String())
			w.add("outside-breaks", "%s has no interval for %d value(s), the least %v and the greatest %v, so it is missing "+
				"in those rows; to keep them, begin the breaks with -Inf and end them with Inf, "+
				"or to leave them out on purpose, use --where", cut, len(outside), slices.Min(outside), slices.Max(outside))
		}
	}
	for _, q := range queries {
		check(q.where)
		for _, e := range q.estimands {
			for _, st := range e.Statistics {
				check(st.Where, q.where)
				check(st.Call, q.where, st.Where)
			}
		}
	}
	return w
}

// outsideBreaks reads a chunk at a time. Any error has been met in estimating.
func outsideBreaks(table *arrowio.Table, cut *formula.Expr, conditions []*formula.Expr) (outside []float64) {
	for i := range table.Chunks() {
		if chunk, err := table.Chunk(i); err == nil {
			more, _ := frame.OutsideBreaks(chunk, cut, conditions...)
			outside = append(outside, more...)
		}
	}
	return outside
}

// orOutsideBreaks gives the other reason for a dropped row, which may be so in only some imputations.
func orOutsideBreaks(e *estimator.Estimand, q *query) string {
	if len(e.Expr.Calls("cut"))+len(q.where.Calls("cut")) == 0 {
		return ""
	}
	return " or outside the breaks of cut()"
}
