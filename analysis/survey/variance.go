package survey

import (
	"slices"

	"gonum.org/v1/gonum/floats"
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
// All domains take one pass together. Under replicate weights it is the variance of
// those totals across the replicates. It returns nil unless the arguments have the design's rows.
func (d *Design) Covariance(influence [][]float64, domains Domains) []Covariance {
	if rows := len(d.weights); slices.ContainsFunc(influence, func(z []float64) bool { return len(z) != rows }) ||
		domains.Of != nil && (len(domains.Of) != rows || int(slices.Max(domains.Of)) >= max(domains.Count, 1)) {
		return nil
	}
	if d.replicates != nil {
		return d.replicatedTotals(influence, domains)
	}
	if len(influence) == 1 && domains.Of == nil && len(d.strata) == 1 && d.psus == len(d.weights) {
		return []Covariance{d.simpleVariance(influence[0])}
	}
	sums := newStratumSums(len(influence), max(domains.Count, 1))
	var l layout
	psu, start, cells := 0, int32(0), d.cellTotals(influence, domains)
	if cells == nil {
		l = d.layout()
	}
	for _, s := range d.strata {
		for last := psu + s.psus; psu < last; psu++ {
			if cells != nil {
				sums.addCells(cells, psu*len(sums.domains))
			} else {
				sums.addPSU(l.order[start:l.ends[psu]], influence, domains.Of)
				start = l.ends[psu]
			}
		}
		sums.closeStratum(s, d.lonely)
	}
	for i, domain := range sums.domains {
		if d.lonely == LonelyAverage && domain.lonelyStrata > 0 {
			floats.Scale(domain.strata/(domain.strata-domain.lonelyStrata), sums.results[i].Matrix)
		}
	}
	return sums.results
}

// cells holds the total influence of each domain in each PSU.
type cells struct {
	totals               [][]float64
	present, influential []bool
}

// cellTotals reads the rows in their own order, which is several times as fast. It
// returns nil if the cells would be too many.
func (d *Design) cellTotals(influence [][]float64, domains Domains) *cells {
	count := max(domains.Count, 1)
	size := d.psus*count + 1 // The last is for rows in no domain.
	if d.psuOf == nil || size > len(d.psuOf)/2 {
		return nil
	}
	c, cellOf := &cells{present: make([]bool, size), influential: make([]bool, size)}, d.psuOf
	if domains.Of != nil {
		cellOf = make([]int32, len(d.psuOf))
		for row, domain := range domains.Of {
			if cellOf[row] = d.psuOf[row]*int32(count) + domain; domain < 0 {
				cellOf[row] = int32(size - 1)
			}
		}
	}
	for _, column := range influence {
		totals := make([]float64, size)
		for row, z := range column[:len(cellOf)] {
			cell := cellOf[row]
			if totals[cell] += z; !c.influential[cell] {
				c.present[cell], c.influential[cell] = true, z != 0
			}
		}
		c.totals = append(c.totals, totals)
	}
	return c
}

func (s *stratumSums) addCells(c *cells, first int) {
	for domain := range s.domains {
		if d, cell := &s.domains[domain], first+domain; c.present[cell] {
			for j, totals := range c.totals {
				d.total[j] = totals[cell]
			}
			d.influential = c.influential[cell]
			s.closePSU(int32(domain))
		}
	}
}

func (s stratum) scale() float64 {
	return (1 - s.fraction) * float64(s.psus) / float64(max(s.psus-1, 1))
}

// lonely leaves out a census, which has no variance to estimate.
func (s stratum) lonely() bool { return s.psus == 1 && s.fraction < 1 }

// simpleVariance is Covariance for one estimate, when each row is a PSU of one stratum.
func (d *Design) simpleVariance(influence []float64) Covariance {
	mean := floats.Sum(influence) / float64(len(influence))
	squares, psus := 0.0, 0
	for _, z := range influence {
		squares += (z - mean) * (z - mean)
		if z != 0 {
			psus++
		}
	}
	return Covariance{[]float64{d.strata[0].scale() * squares}, psus}
}

// stratumSums touches only the domains that a PSU has rows in. The PSUs that a
// domain is absent from have totals of zero, and are counted in when the stratum
// closes.
type stratumSums struct {
	k         int
	domains   []domainSums
	inPSU     []int32
	inStratum []int32
	results   []Covariance
}

type domainSums struct {
	total       []float64 // in this PSU
	open        bool
	influential bool
	// Over the stratum's PSUs so far. Measuring them from the first keeps the
	// digits of totals that are large and alike.
	psus               int
	first, sum, square []float64
	// The strata so far that it has rows in.
	strata, lonelyStrata float64
}

func newStratumSums(k, domains int) *stratumSums {
	s := &stratumSums{k: k, domains: make([]domainSums, domains), results: make([]Covariance, domains)}
	storage := make([]float64, domains*(3*k+2*k*k))
	take := func(n int) []float64 {
		taken := storage[:n:n]
		storage = storage[n:]
		return taken
	}
	for i := range s.domains {
		s.domains[i] = domainSums{total: take(k), first: take(k), sum: take(k), square: take(k * k)}
		s.results[i].Matrix = take(k * k)
	}
	return s
}

func (s *stratumSums) addPSU(rows []int32, influence [][]float64, domainOf []int32) {
	for _, row := range rows {
		var domain int32
		if domainOf != nil {
			if domain = domainOf[row]; domain < 0 {
				continue
			}
		}
		d := &s.domains[domain]
		if !d.open {
			d.open = true
			s.inPSU = append(s.inPSU, domain)
		}
		for j, column := range influence {
			d.total[j] += column[row]
			d.influential = d.influential || column[row] != 0
		}
	}
	for _, domain := range s.inPSU {
		s.closePSU(domain)
	}
	s.inPSU = s.inPSU[:0]
}

func (s *stratumSums) closePSU(domain int32) {
	d := &s.domains[domain]
	if d.psus++; d.psus == 1 {
		copy(d.first, d.total)
		s.inStratum = append(s.inStratum, domain)
	}
	if d.influential {
		s.results[domain].PSUs++
	}
	for i := range d.total {
		d.total[i] -= d.first[i]
		d.sum[i] += d.total[i]
		for j, other := range d.total[:i+1] {
			d.square[i*s.k+j] += d.total[i] * other
		}
	}
	clear(d.total)
	d.open, d.influential = false, false
}

func (s *stratumSums) closeStratum(h stratum, lonely LonelyPSU) {
	for _, domain := range s.inStratum {
		d, matrix := &s.domains[domain], s.results[domain].Matrix
		present := float64(d.psus)
		between := present * (1 - present/float64(h.psus)) // These PSUs against the empty ones.
		if d.strata++; h.lonely() {
			if d.lonelyStrata++; lonely == LonelyAdjust {
				between = 1
			}
		}
		for i := range s.k {
			for j := range i + 1 {
				within := d.square[i*s.k+j] - d.sum[i]*d.sum[j]/present
				matrix[i*s.k+j] += h.scale() * (within + between*(d.first[i]+d.sum[i]/present)*(d.first[j]+d.sum[j]/present))
				matrix[j*s.k+i] = matrix[i*s.k+j]
			}
		}
		d.psus = 0
		clear(d.sum)
		clear(d.square)
	}
	s.inStratum = s.inStratum[:0]
}
