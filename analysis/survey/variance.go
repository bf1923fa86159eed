package survey

import (
	"slices"

	"github.com/mi/mi/internal/stratified"
)

// Domains assigns each row to at most one subpopulation. The zero value puts
// every row in one.
type Domains struct {
	Of    []int32 // by row; negative for none
	Count int
}

// Covariance is the sampling covariance of k estimates in one domain.
type Covariance struct {
	// Matrix is k × k, by rows.
	Matrix []float64
	// PSUs counts the PSUs in which some row has influence. Replicate weights hide them, so
	// there it counts the patterns of replicate factors, up to 16.
	PSUs int
}

// Covariance returns the design covariance of the totals of influence values, for
// each domain. influence[j][i] is row i's weighted influence on estimate j of its
// own domain. The variance is that between PSUs drawn with replacement, times
// any finite population correction, and every domain keeps every PSU:
//
//	Σ_h (1 − f_h) n_h/(n_h − 1) Σ_c (z_hc − z̄_h)(z_hc − z̄_h)'
//
// A second stage adds the same sum within each PSU, times f_h.
// All domains take one pass together. For an estimate on which rows outside its domain have influence,
// give the whole column and no domains. Under replicate weights it is the variance of those totals
// across the replicates. Under calibration it is that of their residuals: see [Design.Residualize].
// It returns nil unless the arguments have the design's rows.
func (d *Design) Covariance(influence [][]float64, domains Domains) []Covariance {
	if !d.fits(influence, domains) {
		return nil
	}
	if d.calibrated != nil {
		return d.calibratedCovariance(influence, domains)
	}
	if d.replicates != nil {
		return d.replicatedTotals(influence, domains)
	}
	results := d.betweenUnits(influence, domains)
	if d.second != nil {
		d.addSecondStage(results, influence, domains)
	}
	return results
}

// betweenUnits is the covariance from one stage of sampling.
func (d *Design) betweenUnits(influence [][]float64, domains Domains) []Covariance {
	if len(influence) == 1 && domains.Of == nil && len(d.strata) == 1 && d.psus == len(d.weights) {
		variance, psus := stratified.OfRows(d.strata[0], influence[0])
		return []Covariance{{[]float64{variance}, psus}}
	}
	results := make([]Covariance, max(domains.Count, 1))
	sums := stratified.New(len(influence), len(results), d.lonely.treatment())
	// Reading the rows in their own order is several times as fast, if the cells are few enough to hold.
	if d.psuOf != nil && d.psus*len(results) < len(d.psuOf)/2 {
		d.addByCell(sums, influence, domains)
	} else {
		d.addByPSU(sums, influence, domains)
	}
	for domain := range results {
		results[domain].Matrix, results[domain].PSUs = sums.Finish(domain)
	}
	return results
}

func (d *Design) fits(influence [][]float64, domains Domains) bool {
	rows := len(d.weights)
	if slices.ContainsFunc(influence, func(z []float64) bool { return len(z) != rows }) {
		return false
	}
	return domains.Of == nil || len(domains.Of) == rows && int(slices.Max(domains.Of)) < max(domains.Count, 1)
}

func (l LonelyPSU) treatment() stratified.Lonely {
	switch l {
	case LonelyAdjust:
		return stratified.Square
	case LonelyAverage:
		return stratified.Average
	}
	return stratified.Nothing
}

func (d *Design) addByPSU(sums *stratified.Sums, influence [][]float64, domains Domains) {
	l := d.layout()
	start, ends := int32(0), l.ends
	for _, h := range d.strata {
		for _, end := range ends[:h.PSUs] {
			sums.AddRows(l.order[start:end], influence, domains.Of)
			start = end
		}
		ends = ends[h.PSUs:]
		sums.CloseStratum(h)
	}
}

func (d *Design) addByCell(sums *stratified.Sums, influence [][]float64, domains Domains) {
	c := d.cellTotals(influence, domains)
	cell := 0
	for _, h := range d.strata {
		for range h.PSUs {
			for domain := range int32(max(domains.Count, 1)) {
				if c.present[cell] {
					sums.AddTotal(domain, c.totals, cell, c.influential[cell])
				}
				cell++
			}
		}
		sums.CloseStratum(h)
	}
}

// cells holds the total influence of each domain in each PSU, by PSU and then domain.
type cells struct {
	totals               [][]float64
	present, influential []bool
}

func (d *Design) cellTotals(influence [][]float64, domains Domains) cells {
	count := max(domains.Count, 1)
	size := d.psus*count + 1 // The last is for rows in no domain.
	cellOf := d.psuOf
	if domains.Of != nil {
		cellOf = make([]int32, len(d.psuOf))
		for row, domain := range domains.Of {
			cell := d.psuOf[row]*int32(count) + domain
			if domain < 0 {
				cell = int32(size - 1)
			}
			cellOf[row] = cell
		}
	}
	present, influential := make([]bool, size), make([]bool, size)
	totals := make([][]float64, len(influence))
	for j, column := range influence {
		sums := make([]float64, size)
		for row, z := range column[:len(cellOf)] {
			cell := cellOf[row]
			sums[cell] += z
			if !influential[cell] {
				present[cell] = true
				influential[cell] = z != 0
			}
		}
		totals[j] = sums
	}
	return cells{totals, present, influential}
}
