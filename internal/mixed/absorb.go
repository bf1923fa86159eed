package mixed

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// sums is all that the clusters of one level tell of their effects. With Z their terms, W the rows'
// precisions and C some columns, each cluster has Z'WZ, packed, and Z'WC, by rows.
type sums struct {
	terms, width int
	grams        []float64
	totals       []float64
}

func newSums(clusters, terms, width int) sums {
	return sums{terms, width, make([]float64, clusters*packedSize(terms)), make([]float64, clusters*terms*width)}
}

func (s sums) gramOf(cluster int) []float64 {
	return s.grams[cluster*packedSize(s.terms):][:packedSize(s.terms)]
}

func (s sums) totalOf(cluster, term int) []float64 {
	return s.totals[(cluster*s.terms+term)*s.width:][:s.width]
}

// sumsOf returns those of one column. It has a value, and perhaps a precision, for each of the rows.
func (d *Design) sumsOf(rows []int32, values, precisions []float64) sums {
	s := newSums(d.counts[d.innermost()], 1+len(d.slopes), 1)
	z := make([]float64, s.terms)
	z[0] = 1
	for i, row := range rows {
		cluster, precision := int(d.clusters[row]), 1.0
		if precisions != nil {
			precision = precisions[i]
		}
		if s.terms == 1 {
			s.grams[cluster] += precision
			s.totals[cluster] += precision * values[i]
			continue
		}
		for k, slope := range d.slopes {
			z[k+1] = slope[row]
		}
		for a := range z {
			s.totals[cluster*s.terms+a] += precision * z[a] * values[i]
			for b := range a + 1 {
				s.gramOf(cluster)[packed(a, b)] += precision * z[a] * z[b]
			}
		}
	}
	return s
}

// absorbed is the result of integrating out the effects. With V = W⁻¹ + ZΛΛ'Z', Woodbury's identity
// gives C'V⁻¹C = C'WC − G'G, where G has a row for each effect.
type absorbed struct {
	// levels has each level's sums, given that the levels within it are integrated out.
	levels []sums
	// logDeterminant is that of VW.
	logDeterminant float64
	// explained is G'G for the first column.
	explained float64
}

// absorb works from the innermost level out. It hands each row of G to emit, if that is set.
func (d *Design) absorb(f factors, innermost sums, emit func([]float64)) absorbed {
	a := absorbed{levels: make([]sums, len(d.counts))}
	a.levels[d.innermost()] = innermost
	for level := d.innermost(); level >= 0; level-- {
		if level > 0 {
			a.levels[level-1] = newSums(d.counts[level-1], 1, innermost.width)
		}
		if a.levels[level].terms == 1 {
			a.absorbIntercepts(level, f[level][0], d.parents[level], emit)
		} else {
			a.absorbSlopes(level, f[level], d.parents[level], emit)
		}
	}
	return a
}

func (a *absorbed) absorbIntercepts(level int, factor float64, parents []int32, emit func([]float64)) {
	s, variance := a.levels[level], factor*factor
	row := make([]float64, s.width)
	var determinant logProduct
	for cluster, precision := range s.grams {
		if precision == 0 {
			continue
		}
		inflation := 1 + variance*precision
		kept := 1 / inflation
		total := s.totals[cluster*s.width:][:s.width]
		determinant.multiply(inflation)
		a.explained += variance * kept * total[0] * total[0]
		if emit != nil {
			emit(floats.ScaleTo(row, math.Sqrt(variance*kept), total))
		}
		if parents != nil {
			outer, parent := &a.levels[level-1], int(parents[cluster])
			outer.grams[parent] += kept * precision
			for k, value := range total {
				outer.totals[parent*s.width+k] += kept * value
			}
		}
	}
	a.logDeterminant += determinant.log()
}

// logProduct takes far fewer logarithms than it has factors.
type logProduct struct{ logs, pending float64 }

func (p *logProduct) multiply(factor float64) {
	if p.pending == 0 {
		p.pending = 1
	}
	if p.pending *= factor; p.pending > 1e200 || p.pending < 1e-200 {
		p.logs += math.Log(p.pending)
		p.pending = 1
	}
}

func (p *logProduct) log() float64 {
	p.multiply(1)
	return p.logs + math.Log(p.pending)
}

// effectsGiven draws the effects from the outermost level in, given the sums of the residuals and
// their standard deviation at a precision of 1. With no random stream it returns their means.
func (d *Design) effectsGiven(f factors, residuals sums, sigma float64, r *rand.Rand) Effects {
	return d.effectsFrom(f, d.absorb(f, residuals, nil).levels, sigma, r)
}

// effectsFrom is effectsGiven for sums that have been absorbed.
func (d *Design) effectsFrom(f factors, levels []sums, sigma float64, r *rand.Rand) Effects {
	noise := func() float64 {
		if r == nil {
			return 0
		}
		return sigma * r.NormFloat64()
	}
	var outer []float64
	for level, s := range levels {
		values := make([]float64, d.counts[level]*s.terms)
		slopes := newSlopeCluster(f[level], s.terms)
		for cluster := range d.counts[level] {
			inherited := 0.0
			if level > 0 {
				inherited = outer[d.parents[level][cluster]]
			}
			if s.terms > 1 {
				slopes.draw(values[cluster*s.terms:][:s.terms], s, cluster, inherited, noise)
				continue
			}
			variance := f[level][0] * f[level][0]
			variance /= 1 + variance*s.grams[cluster]
			values[cluster] = inherited + variance*(s.totals[cluster]-s.grams[cluster]*inherited) + math.Sqrt(variance)*noise()
		}
		outer = values
	}
	return Effects{d, outer}
}

// priorEffects draws the effects of new clusters.
func (d *Design) priorEffects(f factors, sigma float64, r *rand.Rand) Effects {
	return d.effectsGiven(f, d.sumsOf(nil, nil, nil), sigma, r)
}

// interceptVariances returns the posterior variance of each innermost cluster's whole intercept, over
// σ². The design must have no slopes.
func (d *Design) interceptVariances(f factors, levels []sums) []float64 {
	var outer []float64
	for level, s := range levels {
		variances, prior := make([]float64, d.counts[level]), f[level][0]*f[level][0]
		for cluster, precision := range s.grams {
			kept := 1 / (1 + prior*precision)
			variances[cluster] = prior * kept
			if level > 0 {
				variances[cluster] += kept * kept * outer[d.parents[level][cluster]]
			}
		}
		outer = variances
	}
	return outer
}
