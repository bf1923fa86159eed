package calibration

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Normal solves the normal equations X'WX b = s. It holds the lower Cholesky factor by rows. Those of the first
// margin have only their diagonal, so a post-stratification takes time in proportion to its levels.
type Normal struct {
	rows [][]float64
	// aliased marks the columns that earlier ones determine, such as the last level of each further margin.
	// Their coefficients are zero.
	aliased []bool
}

// Regression returns the normal equations under a weight for each row.
func (x *Variables) Regression(weights []float64) *Normal { return x.normal(x.sumByCell(weights), nil) }

// normal takes a weight for each cell. Unless the aliased columns are known, they are those of which the earlier
// ones leave next to nothing unexplained.
func (x *Variables) normal(weights []float64, aliased []bool) *Normal {
	tolerance := 1e-10
	if aliased != nil {
		tolerance = 0
	}
	n := &Normal{rows: make([][]float64, x.Columns()), aliased: make([]bool, x.Columns())}
	for i := range n.rows {
		length := i + 1
		if i < x.diagonal {
			length = 1
		}
		n.rows[i] = make([]float64, length)
	}
	for cell, weight := range weights {
		if weight == 0 {
			continue
		}
		entries := x.cell(cell)
		n.rows[entries[0].Column][0] += weight * entries[0].Value * entries[0].Value
		for i := 1; i < len(entries); i++ {
			AddScaled(n.rows[entries[i].Column], weight*entries[i].Value, entries[:i+1])
		}
	}
	for i, row := range n.rows {
		last := len(row) - 1
		n.forward(row[:last])
		pivot := row[last] - floats.Dot(row[:last], row[:last])
		n.aliased[i] = aliased != nil && aliased[i] || !(pivot > tolerance*math.Abs(row[last]))
		row[last] = math.Sqrt(pivot)
	}
	return n
}

// forward solves Lu = s in place, for as many unknowns as s has.
func (n *Normal) forward(s []float64) {
	for i := range s {
		row := n.rows[i]
		last := len(row) - 1
		if n.aliased[i] {
			s[i] = 0
		} else {
			s[i] = (s[i] - floats.Dot(row[:last], s[:last])) / row[last]
		}
	}
}

// Solve replaces s with b.
func (n *Normal) Solve(s []float64) {
	n.forward(s)
	for i := len(s) - 1; i >= 0; i-- {
		row := n.rows[i]
		last := len(row) - 1
		if n.aliased[i] {
			s[i] = 0
			continue
		}
		s[i] /= row[last]
		floats.AddScaled(s[:last], -s[i], row[:last])
	}
}
