package survey

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/calibration"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stratified"
)

// calibratedCovariance is Covariance for the residuals of [Design.Residualize]. Every row has one in every domain,
// so where it can it avoids forming them, by [psuTotals.project].
func (d *Design) calibratedCovariance(influence [][]float64, domains Domains) []Covariance {
	results := d.Uncalibrated().Covariance(influence, domains)
	if len(influence) == 0 {
		return results
	}
	members := [][]int32{frame.Sequence(0, len(d.weights))}
	if domains.Of != nil {
		members = frame.RowsOf(domains.Of, len(results))
	}
	var sums *unitSums
	if d.onlyBetweenPSUs() {
		sums = newUnitSums(d)
	}
	for domain, rows := range members {
		matrix := results[domain].Matrix
		if sums != nil && d.calibrated.psuTotals().project(matrix, influence, rows, sums) {
			continue
		}
		results[domain].Matrix = d.residualCovariance(influence, rows)
	}
	return results
}

// onlyBetweenPSUs reports whether a variance is the sum of squares between each stratum's PSUs and nothing more,
// with the sampling fractions that the design was calibrated with.
func (d *Design) onlyBetweenPSUs() bool {
	lonelyAdds := d.lonely.treatment() != stratified.Nothing && slices.ContainsFunc(d.strata, stratified.Stratum.Lonely)
	if d.replicates != nil || d.second != nil || lonelyAdds {
		return false
	}
	return slices.Equal(d.strata, d.calibrated.psuTotals().design.strata)
}

// residualCovariance forms every row's residual, for one domain. An estimate that the totals fix gets a variance
// of exactly zero, where there would be only rounding.
func (d *Design) residualCovariance(influence [][]float64, rows []int32) []float64 {
	const rounding = 1e-20
	k := len(influence)
	residuals := make([][]float64, k)
	for j, z := range influence {
		residuals[j] = make([]float64, len(z))
		for _, row := range rows {
			residuals[j][row] = z[row]
		}
		before := floats.Dot(residuals[j], residuals[j])
		d.Residualize(residuals[j])
		if floats.Dot(residuals[j], residuals[j]) < rounding*before {
			clear(residuals[j])
		}
	}
	return d.Uncalibrated().Covariance(residuals, Domains{})[0].Matrix
}

// psuTotals has the calibrated totals of the calibration variables X in each PSU, and their design covariance.
type psuTotals struct {
	design     *Design
	byPSU      [][]calibration.Entry
	means      [][]calibration.Entry // over each stratum's PSUs
	covariance [][]float64           // V(X)
}

func (d *Design) psu(row int32) int32 {
	if d.psuOf == nil {
		return row
	}
	return d.psuOf[row]
}

func (d *Design) newPSUTotals() *psuTotals {
	c, p := d.calibrated, d.calibrated.x.Columns()
	t := &psuTotals{design: d, byPSU: make([][]calibration.Entry, d.psus), covariance: make([][]float64, p)}
	for j := range t.covariance {
		t.covariance[j] = make([]float64, p)
	}
	inPSU, inStratum := newSparseSum(p), newSparseSum(p)
	seen := 0 // of the open stratum's PSUs
	d.eachPSU(func(stratum int32, rows []int32) {
		h := d.strata[stratum]
		for _, row := range rows {
			inPSU.addScaled(c.weights[row], c.x.Row(row))
		}
		total := inPSU.take()
		t.byPSU[d.psu(rows[0])] = total
		t.addSquare(h.Scale(), total)
		inStratum.addScaled(1/float64(h.PSUs), total)
		seen++
		if seen == h.PSUs {
			mean := inStratum.take()
			t.means = append(t.means, mean)
			t.addSquare(-h.Scale()*float64(h.PSUs), mean)
			seen = 0
		}
	})
	return t
}

func (t *psuTotals) addSquare(scale float64, x []calibration.Entry) {
	for _, e := range x {
		calibration.AddScaled(t.covariance[e.Column], scale*e.Value, x)
	}
}

// project turns one domain's uncalibrated covariance V(z) into that of the residuals,
//
//	V(z − XB) = V(z) − B'C − C'B + B'V(X)B,   C = Cov(X, z)
//
// which takes only the domain's own rows and PSUs. It reports false if too many digits cancel, as they do for an
// estimate that the totals nearly fix; the matrix is then of no use.
func (t *psuTotals) project(matrix []float64, influence [][]float64, rows []int32, sums *unitSums) bool {
	const leastShare = 1e-6
	k := len(influence)
	b, c := make([][]float64, k), make([][]float64, k)
	sizes := make([]float64, k) // of the sums of squares that cancel
	for j, z := range influence {
		b[j] = t.design.calibrated.coefficients(z, rows)
		c[j], sizes[j] = t.crossCovariance(z, rows, sums)
		// With C − V(X)B/2 in place of C, the last term is shared between the two before it.
		for column, coefficient := range b[j] {
			if coefficient != 0 {
				floats.AddScaled(c[j], -coefficient/2, t.covariance[column])
				sizes[j] += coefficient * coefficient * t.covariance[column][column]
			}
		}
	}
	for i := range k {
		for j := range i + 1 {
			matrix[i*k+j] -= floats.Dot(b[i], c[j]) + floats.Dot(c[i], b[j])
			matrix[j*k+i] = matrix[i*k+j]
		}
		if matrix[i*k+i] < leastShare*sizes[i] {
			return false
		}
	}
	return true
}

// crossCovariance returns C = Σ_h s_h Σ_c (X_hc − X̄_h) z_hc, with s_h the stratum's scale, and Σ s_h z_hc².
func (t *psuTotals) crossCovariance(z []float64, rows []int32, sums *unitSums) (c []float64, squares float64) {
	d := t.design
	for _, row := range rows {
		sums.psus.add(d.psu(row), z[row])
	}
	c = make([]float64, len(t.covariance))
	sums.psus.drain(func(psu int32, total float64) {
		stratum := sums.stratumOf[psu]
		scaled := d.strata[stratum].Scale() * total
		calibration.AddScaled(c, scaled, t.byPSU[psu])
		sums.strata.add(stratum, scaled)
		squares += scaled * total
	})
	sums.strata.drain(func(stratum int32, total float64) { calibration.AddScaled(c, -total, t.means[stratum]) })
	return c, squares
}

// unitSums is the scratch of one call of Covariance.
type unitSums struct {
	psus, strata *sparseSum
	stratumOf    []int32 // by PSU
}

func newUnitSums(d *Design) *unitSums {
	s := &unitSums{psus: newSparseSum(d.psus), strata: newSparseSum(len(d.strata)), stratumOf: make([]int32, d.psus)}
	d.eachPSU(func(stratum int32, rows []int32) { s.stratumOf[d.psu(rows[0])] = stratum })
	return s
}

// sparseSum is a long vector that can be read and cleared in time that grows only with the elements added to.
type sparseSum struct {
	values  []float64
	open    []bool
	touched []int32
}

func newSparseSum(length int) *sparseSum {
	return &sparseSum{values: make([]float64, length), open: make([]bool, length)}
}

func (s *sparseSum) add(at int32, value float64) {
	if !s.open[at] {
		s.open[at] = true
		s.touched = append(s.touched, at)
	}
	s.values[at] += value
}

func (s *sparseSum) addScaled(scale float64, entries []calibration.Entry) {
	for _, e := range entries {
		s.add(e.Column, scale*e.Value)
	}
}

// drain visits the elements, and clears them.
func (s *sparseSum) drain(visit func(at int32, value float64)) {
	for _, at := range s.touched {
		visit(at, s.values[at])
		s.values[at] = 0
		s.open[at] = false
	}
	s.touched = s.touched[:0]
}

// take returns the elements, and clears them.
func (s *sparseSum) take() []calibration.Entry {
	entries := make([]calibration.Entry, 0, len(s.touched))
	s.drain(func(at int32, value float64) { entries = append(entries, calibration.Entry{Column: at, Value: value}) })
	return entries
}
