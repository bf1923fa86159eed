// Package mixed draws the random effects of clusters, and the parameters of models that have them.
//
// Numbers follow a linear mixed model. Classes keep their ordinary regression as the margin, and are
// made alike within clusters by a normal copula. Both take time in proportion to the rows.
package mixed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Design is the random part of a model: an intercept for each cluster of some nested levels, and any
// slopes for those of the innermost.
type Design struct {
	// clusters has each row's innermost cluster.
	clusters []int32
	// counts has the number of clusters of each level, outermost first, and parents each one's
	// cluster in the level before.
	counts  []int
	parents [][]int32
	// slopes are standardized by centres and scales, so that one prior suits them all.
	slopes          [][]float64
	centres, scales []float64
}

// NewDesign takes each level's cluster of every row, outermost first. Each level must be nested in
// the one before, and number its clusters from zero.
func NewDesign(levels ...[]int32) *Design {
	d := &Design{clusters: levels[len(levels)-1], parents: make([][]int32, len(levels))}
	for level, codes := range levels {
		d.counts = append(d.counts, int(slices.Max(codes))+1)
		if level == 0 {
			continue
		}
		d.parents[level] = make([]int32, d.counts[level])
		for row, code := range codes {
			d.parents[level][code] = levels[level-1][row]
		}
	}
	return d
}

// WithSlopes returns the design with these slopes in place of its own. Each has a value for every row.
func (d *Design) WithSlopes(slopes ...[]float64) *Design {
	with := &Design{clusters: d.clusters, counts: d.counts, parents: d.parents}
	for _, values := range slopes {
		centre, scale := stat.PopMeanStdDev(values, nil)
		if !(scale > 0) {
			scale = 1
		}
		standardized := make([]float64, len(values))
		for row, value := range values {
			standardized[row] = (value - centre) / scale
		}
		with.slopes = append(with.slopes, standardized)
		with.centres = append(with.centres, centre)
		with.scales = append(with.scales, scale)
	}
	return with
}

func (d *Design) innermost() int { return len(d.counts) - 1 }

// termsAt is the number of effects that each cluster of a level has.
func (d *Design) termsAt(level int) int {
	if level == d.innermost() {
		return 1 + len(d.slopes)
	}
	return 1
}

// factors has, for each level, the lower-triangular Λ with Cov(effects) = σ²ΛΛ', packed by rows, as
// in Bates, Mächler, Bolker and Walker (2015).
type factors [][]float64

// factorsAt reads the parameters, which are the entries' inverse hyperbolic sines. That scale is even
// near zero, where an effect vanishes, and logarithmic far from it.
func (d *Design) factorsAt(parameters []float64) factors {
	entries := make([]float64, len(parameters))
	for i, parameter := range parameters {
		entries[i] = math.Sinh(parameter)
	}
	f := make(factors, len(d.counts))
	for level := range f {
		size := packedSize(d.termsAt(level))
		f[level], entries = entries[:size], entries[size:]
	}
	return f
}

func packedSize(terms int) int { return terms * (terms + 1) / 2 }

// packed is the place of an entry on or below the diagonal.
func packed(row, column int) int { return row*(row+1)/2 + column }

// Estimate is the fitted covariance of the effects.
type Estimate struct {
	design     *Design
	parameters []float64
	// errors are roughly the parameters' standard errors. They set the steps of a search or a draw.
	errors []float64
}

// startFrom returns a copy of an earlier estimate for the same design, or else moderate effects.
func (d *Design) startFrom(earlier *Estimate) Estimate {
	const moderate, firstStep = 0.4, 0.1
	e := Estimate{design: d}
	for level := range d.counts {
		for term := range d.termsAt(level) {
			e.parameters = append(e.parameters, make([]float64, term)...)
			e.parameters = append(e.parameters, moderate)
		}
	}
	e.errors = slices.Repeat([]float64{firstStep}, len(e.parameters))
	if earlier != nil && len(earlier.parameters) == len(e.parameters) {
		copy(e.parameters, earlier.parameters)
		copy(e.errors, earlier.errors)
	}
	return e
}

func (e *Estimate) factors() factors { return e.design.factorsAt(e.parameters) }

// Covariance returns that of a level's intercept and slopes, in units of the residual variance.
func (e *Estimate) Covariance(level int) [][]float64 {
	d, terms := e.design, e.design.termsAt(level)
	factor := make([][]float64, terms) // for the slopes as they were given
	for row := range factor {
		factor[row] = make([]float64, terms)
		copy(factor[row], e.factors()[level][packed(row, 0):packed(row+1, 0)])
		for column := 0; row > 0 && column < terms; column++ {
			factor[row][column] /= d.scales[row-1]
			factor[0][column] -= d.centres[row-1] * factor[row][column]
		}
	}
	covariance := make([][]float64, terms)
	for a := range covariance {
		for b := range terms {
			covariance[a] = append(covariance[a], floats.Dot(factor[a], factor[b]))
		}
	}
	return covariance
}

// Effects has a value for each term of each innermost cluster. An intercept includes those of the outer levels.
type Effects struct {
	design *Design
	values []float64
}

// At returns what the effects add to a row.
func (e Effects) At(row int32) float64 {
	at := int(e.design.clusters[row]) * (1 + len(e.design.slopes))
	sum := e.values[at]
	for k, slope := range e.design.slopes {
		sum += e.values[at+1+k] * slope[row]
	}
	return sum
}

// AddTo adds the effects to the means of some rows. The zero value adds nothing.
func (e Effects) AddTo(means []float64, rows []int32) {
	if e.design == nil {
		return
	}
	for i, row := range rows {
		means[i] += e.At(row)
	}
}
