package survey

import (
	"slices"

	"github.com/mi/mi/internal/stratified"
)

// SparseCovariance is [Design.Covariance] for the domain of the given rows, and k columns that are mostly zero.
// entries lists the other values of rows[i], in distinct columns below k. It also returns each variance as it
// would be about zero and not the strata's means, to which its rounding error is proportional.
//
// That is nil, and so is the matrix, under replicate weights, calibration or a second stage, or if a row is not
// the design's.
func (d *Design) SparseCovariance(
	k int, rows []int32, entries func(i int32) (columns []int32, values []float64),
) (c Covariance, uncentred []float64) {
	isStray := func(row int32) bool { return row < 0 || int(row) >= len(d.weights) }
	if d.calibrated != nil || d.replicates != nil || d.second != nil || slices.ContainsFunc(rows, isStray) {
		return Covariance{}, nil
	}
	sums := stratified.NewSparse(k, d.lonely.treatment())
	domain := sparseRows{k, rows, entries}
	if d.psuOf == nil {
		c.PSUs = d.addSparseRows(sums, domain)
	} else {
		c.PSUs = d.addSparsePSUs(sums, domain)
	}
	c.Matrix, uncentred = sums.Finish()
	return c, uncentred
}

type sparseRows struct {
	k       int
	rows    []int32
	entries func(i int32) (columns []int32, values []float64)
}

func hasInfluence(values []float64) bool {
	return slices.ContainsFunc(values, func(value float64) bool { return value != 0 })
}

// addSparseRows takes each row as a PSU, and counts those that have influence.
func (d *Design) addSparseRows(sums *stratified.Sparse, domain sparseRows) (psus int) {
	asPSUs := domain
	asPSUs.entries = func(i int32) ([]int32, []float64) {
		columns, values := domain.entries(i)
		sums.AddPSU(d.strata[d.stratumOf[domain.rows[i]]], columns, values)
		if hasInfluence(values) {
			psus++
		}
		return columns, values
	}
	asPSUs.eachTotal(d.stratumOf, len(d.strata), func(stratum int, columns []int32, values []float64) {
		sums.AddStratum(d.strata[stratum], columns, values)
	})
	return psus
}

// addSparsePSUs counts the PSUs in which some row has influence.
func (d *Design) addSparsePSUs(sums *stratified.Sparse, domain sparseRows) (psus int) {
	influential, counting := make([]bool, d.psus), domain
	counting.entries = func(i int32) ([]int32, []float64) {
		columns, values := domain.entries(i)
		if psu := d.psuOf[domain.rows[i]]; !influential[psu] && hasInfluence(values) {
			influential[psu] = true
			psus++
		}
		return columns, values
	}
	// The PSUs are numbered in order of stratum, and those of the open one end at end.
	stratum, end := 0, d.strata[0].PSUs
	total, present := newSparseTotal(domain.k), false
	closeStratum := func() {
		if present {
			columns, values := total.take()
			sums.AddStratum(d.strata[stratum], columns, values)
		}
		present = false
	}
	counting.eachTotal(d.psuOf, d.psus, func(psu int, columns []int32, values []float64) {
		for psu >= end {
			closeStratum()
			stratum++
			end += d.strata[stratum].PSUs
		}
		sums.AddPSU(d.strata[stratum], columns, values)
		total.add(columns, values)
		present = true
	})
	closeStratum()
	return psus
}

// totalVisitor is given the entries of one unit's total, which last for the visit.
type totalVisitor func(unit int, columns []int32, values []float64)

// eachTotal visits, in order, the total of every unit that has any of the rows. It reads each row once.
func (s sparseRows) eachTotal(unitOf []int32, units int, visit totalVisitor) {
	// Reading the rows in their own order is several times as fast, if the totals are few enough to hold.
	if units*s.k <= 2*len(s.rows) {
		s.eachHeldTotal(unitOf, units, visit)
		return
	}
	codes := make([]int32, len(s.rows))
	for i, row := range s.rows {
		codes[i] = unitOf[row]
	}
	byUnit, total := group(codes, units), newSparseTotal(s.k)
	var start int32
	for unit, end := range byUnit.ends {
		for _, i := range byUnit.order[start:end] {
			total.add(s.entries(i))
		}
		if end > start {
			columns, values := total.take()
			visit(unit, columns, values)
		}
		start = end
	}
}

func (s sparseRows) eachHeldTotal(unitOf []int32, units int, visit totalVisitor) {
	totals, present := make([]float64, units*s.k), make([]bool, units)
	for i, row := range s.rows {
		unit := int(unitOf[row])
		present[unit] = true
		columns, values := s.entries(int32(i))
		for j, column := range columns {
			totals[unit*s.k+int(column)] += values[j]
		}
	}
	columns, values := make([]int32, 0, s.k), make([]float64, 0, s.k)
	for unit := range units {
		columns, values = columns[:0], values[:0]
		for column, total := range totals[unit*s.k:][:s.k] {
			if total != 0 {
				columns, values = append(columns, int32(column)), append(values, total)
			}
		}
		if present[unit] {
			visit(unit, columns, values)
		}
	}
}

// sparseTotal is a sum of sparse rows, which does no work for the columns that none of them has.
type sparseTotal struct {
	places  []int32 // of each column among the entries, from 1; 0 if it has none
	columns []int32
	values  []float64
}

func newSparseTotal(k int) *sparseTotal { return &sparseTotal{places: make([]int32, k)} }

func (t *sparseTotal) add(columns []int32, values []float64) {
	for j, column := range columns {
		if place := t.places[column]; place > 0 {
			t.values[place-1] += values[j]
			continue
		}
		t.columns, t.values = append(t.columns, column), append(t.values, values[j])
		t.places[column] = int32(len(t.columns))
	}
}

// take returns the entries, which last until the next add, and starts again from zero.
func (t *sparseTotal) take() (columns []int32, values []float64) {
	columns, values = t.columns, t.values
	for _, column := range columns {
		t.places[column] = 0
	}
	t.columns, t.values = columns[:0], values[:0]
	return columns, values
}
