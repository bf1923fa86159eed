package mixed

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Intervals says where the standard normal variable behind each row's class lies.
type Intervals struct {
	Rows         []int32
	Lower, Upper []float64
}

// Copula makes classes alike within clusters, whatever their probabilities. Each row has a standard
// normal z, the sum of its clusters' intercepts and an error, and its class says in which interval z is.
// That is a marginalized random-effects model (Heagerty 1999) with a probit link.
//
// It is fitted by expectation propagation, which stays accurate in clusters of two, where Laplace's
// method does not (Hall, Johnstone, Ormerod, Wand and Yu 2020). Each interval is replaced by a site:
// a normal measurement of z that gives it the same mean and variance, given the other rows.
type Copula struct {
	Estimate
	rows []int32
	// A site measures z as its value, with the variance 1/reliability − 1.
	values, reliabilities []float64
}

// largestLatentRatio is the most that τ/σ can be: a correlation of 0.99.
const largestLatentRatio = 10

// FitCopula estimates the intercepts' variances. An earlier estimate, if any, is where it starts.
func FitCopula(design *Design, intervals Intervals, earlier *Estimate) *Copula {
	const mostRounds, tolerance = 20, 0.05
	c := &Copula{Estimate: design.WithSlopes().startFrom(earlier), rows: intervals.Rows}
	c.values, c.reliabilities = make([]float64, len(c.rows)), make([]float64, len(c.rows))
	c.propagate(intervals) // With no sites yet, this takes each row by itself.
	for range mostRounds {
		c.propagate(intervals)
		if c.likelihood().climb(&c.Estimate, tolerance) < tolerance {
			break
		}
	}
	return c
}

// Clone returns a copy for Redraw to change.
func (c *Copula) Clone() *Copula {
	return &Copula{Estimate: *c.Copy(), rows: c.rows, values: slices.Clone(c.values), reliabilities: slices.Clone(c.reliabilities)}
}

// Redraw draws the variances from their posterior, given new intervals for the same rows.
func (c *Copula) Redraw(intervals Intervals, r *rand.Rand) {
	c.propagate(intervals)
	c.likelihood().draw(&c.Estimate, r)
}

// Latent is a draw of the clusters' intercepts. Given them, a row's z has the standard deviation Sigma.
type Latent struct {
	Effects
	Sigma float64
}

// Posterior draws each cluster's intercept given its own rows, which have these intervals.
func (c *Copula) Posterior(intervals Intervals, r *rand.Rand) Latent {
	c.propagate(intervals)
	f := c.factors()
	sigma := math.Sqrt(f.errorShare())
	return Latent{c.design.effectsGiven(f, c.design.sumsOf(c.rows, c.values, c.precisions(f, nil)), sigma, r), sigma}
}

// Prior draws the intercepts of new clusters.
func (c *Copula) Prior(r *rand.Rand) Latent {
	f := c.factors()
	sigma := math.Sqrt(f.errorShare())
	return Latent{c.design.priorEffects(f, sigma, r), sigma}
}

// errorShare is σ² when the variances add up to 1.
func (f factors) errorShare() float64 {
	total := 1.0
	for _, factor := range f {
		total += factor[0] * factor[0]
	}
	return 1 / total
}

// precisions returns each site's as a measure of its intercept, times σ². It reuses dst if that is set.
func (c *Copula) precisions(f factors, dst []float64) []float64 {
	share := f.errorShare()
	dst = slices.Grow(dst[:0], len(c.rows))
	for _, reliability := range c.reliabilities {
		dst = append(dst, share*reliability/(1-(1-share)*reliability))
	}
	return dst
}

// likelihood is that of the sites. Once they have settled it has the slope of the intervals' own, and
// about its curvature: a row that is alone in its cluster says nothing of the variances in either.
func (c *Copula) likelihood() likelihood {
	var precisions []float64
	return likelihood{limit: math.Asinh(largestLatentRatio), at: func(f factors) float64 {
		share, squares := f.errorShare(), 0.0
		precisions = c.precisions(f, precisions)
		var variances logProduct // each over its value with no effects
		for i, precision := range precisions {
			squares += precision * c.values[i] * c.values[i]
			variances.multiply(1 - (1-share)*c.reliabilities[i])
		}
		a := c.design.absorb(f, c.design.sumsOf(c.rows, c.values, precisions), nil)
		return -(variances.log() + a.logDeterminant + (squares-a.explained)/share) / 2
	}}
}

// propagate renews every site from its cavity: the distribution of its z given the other sites.
func (c *Copula) propagate(intervals Intervals) {
	d, f := c.design, c.factors()
	share, precisions := f.errorShare(), c.precisions(f, nil)
	levels := d.absorb(f, d.sumsOf(c.rows, c.values, precisions), nil).levels
	means := d.effectsFrom(f, levels, 0, nil).values
	variances := d.interceptVariances(f, levels)
	for i, row := range c.rows {
		mean, variance := means[d.clusters[row]], variances[d.clusters[row]]
		leverage := min(variance*precisions[i], 1-1e-9)
		mean = (mean - leverage*c.values[i]) / (1 - leverage)
		variance = share * (1 + variance/(1-leverage))

		sd := math.Sqrt(variance)
		shift, narrowing := truncatedMoments((intervals.Lower[i]-mean)/sd, (intervals.Upper[i]-mean)/sd)
		c.values[i] = mean + sd*shift/narrowing
		c.reliabilities[i] = narrowing / (narrowing + variance*(1-narrowing))
	}
}

// truncatedMoments returns the mean of a standard normal within (a, b), and 1 less its variance.
func truncatedMoments(a, b float64) (mean, narrowing float64) {
	const least = 1e-9
	if b < -a { // The upper tail keeps its digits.
		mean, narrowing = truncatedMoments(-b, -a)
		return -mean, narrowing
	}
	if math.IsInf(a, -1) {
		return 0, least
	}
	density := func(x float64) float64 { return math.Exp(-x*x/2) / (math.Sqrt2 * math.SqrtPi) }
	mass, atA := math.Erfc(a/math.Sqrt2)/2, density(a)
	first, second := atA, a*atA
	if !math.IsInf(b, 1) {
		atB := density(b)
		mass -= math.Erfc(b/math.Sqrt2) / 2
		first -= atB
		second -= b * atB
	}
	if b-a < 1e-4 || mass < 1e-200 { // z is as good as known.
		return a, 1 - least
	}
	mean = first / mass
	return mean, min(max(mean*mean-second/mass, least), 1-least)
}
