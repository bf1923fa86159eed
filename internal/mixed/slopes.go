package mixed

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// slopeCluster is the arithmetic of one cluster after another that has an intercept and slopes. Its
// matrices are so small that a library's calls would cost more than the work.
type slopeCluster struct {
	terms int
	// factor is Λ, and root the lower-triangular R with RR' = I + Λ'Z'WZΛ. Both are packed.
	factor, root []float64
	scratch      []float64
}

func newSlopeCluster(factor []float64, terms int) *slopeCluster {
	return &slopeCluster{terms: terms, factor: factor, root: make([]float64, len(factor)), scratch: make([]float64, terms)}
}

// decompose sets the root from a cluster's Z'WZ, and returns the determinant of RR'.
func (c *slopeCluster) decompose(gram []float64) (determinant float64) {
	determinant = 1
	for a := range c.terms {
		for i := range c.scratch { // Column a of Z'WZΛ.
			c.scratch[i] = 0
			for j := a; j < c.terms; j++ {
				c.scratch[i] += gram[packed(max(i, j), min(i, j))] * c.factor[packed(j, a)]
			}
		}
		for b := range a + 1 {
			entry := 0.0
			for i := b; i < c.terms; i++ {
				entry += c.factor[packed(i, b)] * c.scratch[i]
			}
			for k := range b {
				entry -= c.root[packed(a, k)] * c.root[packed(b, k)]
			}
			if b < a {
				c.root[packed(a, b)] = entry / c.root[packed(b, b)]
				continue
			}
			entry = 1 + max(entry, 0)
			c.root[packed(a, a)] = math.Sqrt(entry)
			determinant *= entry
		}
	}
	return determinant
}

// whiten sets dst to R⁻¹Λ'C. Both have a row of the given width for each term.
func (c *slopeCluster) whiten(dst, totals []float64, width int) {
	for a := range c.terms {
		for column := range width {
			sum := 0.0
			for i := a; i < c.terms; i++ {
				sum += c.factor[packed(i, a)] * totals[i*width+column]
			}
			for b := range a {
				sum -= c.root[packed(a, b)] * dst[b*width+column]
			}
			dst[a*width+column] = sum / c.root[packed(a, a)]
		}
	}
}

func (a *absorbed) absorbSlopes(level int, factor []float64, parents []int32, emit func([]float64)) {
	s := a.levels[level]
	c := newSlopeCluster(factor, s.terms)
	rows, ones, whitenedOnes := make([]float64, s.terms*s.width), make([]float64, s.terms), make([]float64, s.terms)
	var determinant logProduct
	for cluster := range len(s.totals) / len(rows) {
		gram := s.gramOf(cluster)
		determinant.multiply(c.decompose(gram))
		c.whiten(rows, s.totals[cluster*len(rows):], s.width)
		for term := range s.terms {
			a.explained += rows[term*s.width] * rows[term*s.width]
			if emit != nil {
				emit(rows[term*s.width:][:s.width])
			}
			ones[term] = gram[packed(term, 0)]
		}
		if parents == nil {
			continue
		}
		// The outer intercept is a column of ones, which is Z's first.
		c.whiten(whitenedOnes, ones, 1)
		outer, parent := a.levels[level-1], int(parents[cluster])
		outer.grams[parent] += gram[0] - floats.Dot(whitenedOnes, whitenedOnes)
		floats.Add(outer.totalOf(parent, 0), s.totalOf(cluster, 0))
		for term, one := range whitenedOnes {
			floats.AddScaled(outer.totalOf(parent, 0), -one, rows[term*s.width:][:s.width])
		}
	}
	a.logDeterminant += determinant.log()
}

// draw sets a cluster's effects to ΛR'⁻¹(R⁻¹Λ'Z'We + noise), where e is the residual less the
// intercept that it inherits, and then adds that.
func (c *slopeCluster) draw(effects []float64, s sums, cluster int, inherited float64, noise func() float64) {
	gram := s.gramOf(cluster)
	c.decompose(gram)
	for term := range effects {
		effects[term] = s.totalOf(cluster, term)[0] - inherited*gram[packed(term, 0)]
	}
	spherical := c.scratch
	c.whiten(spherical, effects, 1)
	for a := c.terms - 1; a >= 0; a-- {
		spherical[a] += noise()
		for b := a + 1; b < c.terms; b++ {
			spherical[a] -= c.root[packed(b, a)] * spherical[b]
		}
		spherical[a] /= c.root[packed(a, a)]
	}
	for term := range effects {
		effects[term] = floats.Dot(c.factor[packed(term, 0):packed(term+1, 0)], spherical[:term+1])
	}
	effects[0] += inherited
}
