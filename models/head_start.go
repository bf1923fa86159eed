package models

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// In a chain the same model is fitted again and again, to data that differ only in their imputed cells.
// The last fit's information is then a good guess at the curvature, and takes L-BFGS to the new mode on
// scores alone. It is only a guess: Newton's method goes on from there, forms the information of these data,
// takes Γ from that, and applies its usual test of convergence.

// manyParameters is where the information costs about ten scores, so that sparing one is worth a few more.
const manyParameters = 80

// headStart moves theta, which is Options.Start's estimate, towards the mode.
func (n *newton) headStart(theta []float64) error {
	if n.slope == nil || len(n.free) < manyParameters || len(n.options.Start.Root) != len(n.free) {
		return nil
	}
	return n.approach(theta, n.factorOf(n.options.Start))
}

// factorOf returns an earlier fit's information, on this problem's shifted columns. Shifts move only
// each equation's intercept, in a row of the root as in the coefficients.
func (n *newton) factorOf(m *Model) *factor {
	f := &factor{columns: n.free, inverse: make([][]float64, len(m.Root))}
	scale := math.Sqrt(float64(m.Rows) / float64(n.rows)) // A pilot has only some of the rows.
	for i, root := range m.Root {
		row := floats.ScaleTo(make([]float64, len(root)), scale, root)
		for first := 0; first < min(len(row), n.equations*len(n.columns)); first += len(n.columns) {
			equation := row[first:min(first+len(n.columns), len(row))]
			for k, entry := range equation {
				equation[0] += n.shifts[n.columns[k]] * entry
			}
		}
		f.inverse[i] = row
	}
	return f
}
