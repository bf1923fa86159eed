// Package stratified is the one routine for the sampling covariance of totals under a stratified sample of
// primary sampling units (PSUs). With z_hc the total in PSU c of stratum h, which has n_h PSUs in the
// sample and the sampling fraction f_h, it is
//
//	Σ_h (1 − f_h) n_h/(n_h − 1) Σ_c (z_hc − z̄_h)(z_hc − z̄_h)'
//
// as in the first stage of R's survey package. With f_h = 0 it is unbiased for PSUs drawn with replacement,
// whatever the sampling within them. Every domain keeps every PSU, with a total of zero where it has no rows.
package stratified

import (
	"cmp"

	"gonum.org/v1/gonum/floats"
)

// Stratum is what the variance needs to know of one.
type Stratum struct {
	PSUs     int
	Fraction float64 // sampled; 0 without a finite population correction
	// OuterFraction is for a later stage of sampling, in which the strata are the units of the stage before:
	// it is the fraction of those that were sampled. At the first stage it is 0, and counts as 1.
	OuterFraction float64
}

// Scale returns (1 − f) n/(n − 1), times any outer fraction.
func (h Stratum) Scale() float64 {
	return cmp.Or(h.OuterFraction, 1) * (1 - h.Fraction) * float64(h.PSUs) / float64(max(h.PSUs-1, 1))
}

// Lonely reports whether it has one PSU. A census does not count, since it has no variance to estimate.
func (h Stratum) Lonely() bool { return h.PSUs == 1 && h.Fraction < 1 }

// Lonely says what a stratum with one PSU adds.
type Lonely uint8

// The choices.
const (
	Nothing Lonely = iota
	Square         // of its total
	Average        // of what the domain's other strata add
)

// Sums accumulates the covariance of k totals in each domain. Add a stratum's PSUs, close it, and go on to
// the next. Only the domains that a PSU has rows in are touched; the PSUs that a domain is absent from are
// counted in when the stratum closes.
type Sums struct {
	k         int
	lonely    Lonely
	domains   []domainSums
	inPSU     []int32 // the domains that the open PSU has rows in
	inStratum []int32 // likewise for the open stratum
}

type domainSums struct {
	// In the open PSU.
	total       []float64
	open        bool
	influential bool

	// In the open stratum. The sum and the lower triangle of squares are measured from an origin, the
	// first PSU's total, which keeps the digits of totals that are large and alike.
	psus                int
	origin, sum, square []float64

	// In all strata so far that the domain has rows in.
	matrix               []float64
	influentialPSUs      int
	strata, lonelyStrata float64
}

// New returns empty sums.
func New(k, domains int, lonely Lonely) *Sums {
	s := &Sums{k: k, lonely: lonely, domains: make([]domainSums, domains)}
	storage := make([]float64, domains*(3*k+2*k*k))
	take := func(n int) []float64 {
		taken := storage[:n:n]
		storage = storage[n:]
		return taken
	}
	for i := range s.domains {
		s.domains[i] = domainSums{total: take(k), origin: take(k), sum: take(k), square: take(k * k), matrix: take(k * k)}
	}
	return s
}

// AddRows adds one PSU from its rows of k columns. A row of negative domain is in none, and a nil
// domainOf puts every row in domain 0.
func (s *Sums) AddRows(rows []int32, columns [][]float64, domainOf []int32) {
	for _, row := range rows {
		var domain int32
		if domainOf != nil {
			domain = domainOf[row]
		}
		if domain < 0 {
			continue
		}
		d := &s.domains[domain]
		if !d.open {
			d.open = true
			s.inPSU = append(s.inPSU, domain)
		}
		for j, column := range columns {
			d.total[j] += column[row]
			d.influential = d.influential || column[row] != 0
		}
	}
	for _, domain := range s.inPSU {
		s.closePSU(domain)
	}
	s.inPSU = s.inPSU[:0]
}

// AddTotal adds a domain's part of one PSU, whose totals are at one place in k columns. It is
// influential if any of its rows was other than zero.
func (s *Sums) AddTotal(domain int32, columns [][]float64, at int, influential bool) {
	d := &s.domains[domain]
	for j, totals := range columns {
		d.total[j] = totals[at]
	}
	d.influential = influential
	s.closePSU(domain)
}

// AddMoments adds at once all of the stratum's PSUs that a domain has rows in, from moments with products.
func (s *Sums) AddMoments(domain int32, m *Moments) {
	if m.Count == 0 {
		return
	}
	d := &s.domains[domain]
	d.psus = m.Count
	d.influentialPSUs += m.Influential
	floats.ScaleTo(d.origin, 1/float64(m.Count), m.Totals) // About the mean, the sum is zero.
	copy(d.square, m.products)
	s.inStratum = append(s.inStratum, domain)
}

func (s *Sums) closePSU(domain int32) {
	d := &s.domains[domain]
	if d.psus == 0 {
		copy(d.origin, d.total)
		s.inStratum = append(s.inStratum, domain)
	}
	d.psus++
	if d.influential {
		d.influentialPSUs++
	}
	for i := range d.total {
		d.total[i] -= d.origin[i]
		d.sum[i] += d.total[i]
		for j, other := range d.total[:i+1] {
			d.square[i*s.k+j] += d.total[i] * other
		}
	}
	clear(d.total)
	d.open = false
	d.influential = false
}

// CloseStratum ends a stratum. If a domain is present in p of its n PSUs, with the mean total z̄, its sum of
// squares is that within those p, plus p(1 − p/n)z̄z̄' between them and the empty ones.
func (s *Sums) CloseStratum(h Stratum) {
	for _, domain := range s.inStratum {
		d := &s.domains[domain]
		present := float64(d.psus)
		between := present * (1 - present/float64(h.PSUs))
		d.strata++
		if h.Lonely() {
			d.lonelyStrata++
			if s.lonely == Square {
				between = 1
			}
		}
		mean := func(i int) float64 { return d.origin[i] + d.sum[i]/present }
		for i := range s.k {
			for j := range i + 1 {
				within := d.square[i*s.k+j] - d.sum[i]*d.sum[j]/present
				d.matrix[i*s.k+j] += h.Scale() * (within + between*mean(i)*mean(j))
				d.matrix[j*s.k+i] = d.matrix[i*s.k+j]
			}
		}
		d.psus = 0
		clear(d.sum)
		clear(d.square)
	}
	s.inStratum = s.inStratum[:0]
}

// Finish returns a domain's k × k covariance, and how many PSUs were influential in it. Call it once,
// after the last stratum is closed.
func (s *Sums) Finish(domain int) (matrix []float64, psus int) {
	d := &s.domains[domain]
	if s.lonely == Average && d.lonelyStrata > 0 {
		floats.Scale(d.strata/(d.strata-d.lonelyStrata), d.matrix)
	}
	return d.matrix, d.influentialPSUs
}

// OfRows is a fast path for one total in one domain, when each row is a PSU of the only stratum.
func OfRows(h Stratum, column []float64) (variance float64, psus int) {
	mean := floats.Sum(column) / float64(len(column))
	squares := 0.0
	for _, z := range column {
		squares += (z - mean) * (z - mean)
		if z != 0 {
			psus++
		}
	}
	return h.Scale() * squares, psus
}
