// Package shrink sets the priors with which default models shrink their coefficients.
//
// A coefficient is standardized by its column's standard deviation (½ for the dummy of a level) and, in the normal
// family, by σ. The standardized coefficients are taken to come from a Student t distribution, whose
// scale is estimated. Its heavy tails leave a clear effect almost alone, and pull the many small ones in.
package shrink

import (
	"context"
	"math"

	"github.com/mi/mi/models"
)

// Prior has the precision of each column's coefficient, by name, as models.Options.Ridge takes it.
type Prior map[string]float64

// Ridge returns the precisions of a matrix's columns, or nil if there is no prior.
func (p Prior) Ridge(x *models.Matrix) []float64 { return p.Of(x.Names()) }

// Of is Ridge for columns by name.
func (p Prior) Of(names []string) []float64 {
	const unseenLevel = 1 // A column that the prior has not met is the dummy of a rare level.
	if p == nil {
		return nil
	}
	ridge := make([]float64, len(names))
	for j, name := range names {
		precision, known := p[name]
		if !known {
			precision = unseenLevel
		}
		ridge[j] = precision
	}
	return ridge
}

// column is what the prior knows of one.
type column struct {
	sd       float64
	dummy    bool
	variance float64 // τⱼ², of its standardized coefficient
}

const (
	weakVariance = 1.5
	tailDF       = 2 // ν
	// notableImbalance, a quarter of a standard deviation, doubles a prior's variance.
	notableImbalance = 0.25 * 0.25
)

// columnsOf returns the columns of a matrix that starts with its intercept.
func columnsOf(ctx context.Context, x *models.Matrix) ([]column, error) {
	products, err := x.CrossProducts(ctx, models.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	n := products[0][0]
	columns := make([]column, len(products))
	for j := 1; j < len(columns); j++ {
		mean := products[0][j] / n
		columns[j] = column{sd: math.Sqrt(max(products[j][j]/n-mean*mean, 0)), variance: weakVariance}
		if products[j][j] == products[0][j] { // Only dummies are left unshifted, and are their own squares.
			columns[j].sd, columns[j].dummy = 0.5, true
		}
	}
	return columns, nil
}

func priorOf(x *models.Matrix, columns []column) Prior {
	prior := Prior{x.Names()[0]: 0}
	for j := 1; j < len(columns); j++ {
		prior[x.Names()[j]] = columns[j].sd * columns[j].sd / columns[j].variance
	}
	return prior
}

// Weak returns a prior that does little but keep a fit finite. It is about that of Gelman, Jakulin,
// Pittau and Su (2008).
func Weak(ctx context.Context, x *models.Matrix) (Prior, error) {
	columns, err := columnsOf(ctx, x)
	if err != nil {
		return nil, err
	}
	return priorOf(x, columns), nil
}

// Estimate returns a normal prior for each coefficient, which stands for the t distribution. It
// alternates fits with the fixed-point updates of MacKay (1992) for the marginal likelihood:
//
//	τⱼ² = (ντ² + bⱼ²)/(ν + γⱼ),   τ² ← τ² Σ(bⱼ²/τⱼ²)/Σγⱼ,   γⱼ = 1 − Var(bⱼ)/τⱼ²
//
// information is about what the data tell of one standardized coefficient: n, or np(1 − p) for
// classes. τ² is kept above half its inverse, so that no predictor is in effect dropped.
//
// Shrinking a predictor of nonresponse biases the imputed mean itself, as shrinking a confounder does
// (Hahn, Carvalho, Puelz and He 2018). So a column's prior is widened by its imbalance: the squared
// standardized difference between its means in the missing and the observed rows.
func Estimate(ctx context.Context, family models.Family, x *models.Matrix, y []float64, information float64,
	imbalance func(column string) float64,
) (Prior, error) {
	columns, err := columnsOf(ctx, x)
	if err != nil {
		return nil, err
	}
	var fit *models.Model
	scale := 0.0 // τ²
	rounds := 7
	if len(y) >= 4000 { // Each costs more, and the prior matters less.
		rounds = 3
	}
	for range rounds {
		options := models.Options{Threads: 1, Approximate: true, Start: fit, Ridge: priorOf(x, columns).Ridge(x)}
		if fit, err = models.Fit(ctx, family, x, y, options); err != nil {
			return nil, err
		}
		if !(fit.Dispersion > 0) { // An exact fit needs no shrinking.
			break
		}
		evidence := evidenceOf(fit, x.Names(), columns)
		scale = max(nextScale(scale, evidence), 0.5/information)
		for _, e := range evidence {
			variance := (tailDF*scale + e.squares) / (tailDF + e.determined)
			e.variance = min(variance, e.largestVariance(family))
		}
	}
	for j := 1; j < len(columns); j++ {
		c := &columns[j]
		c.variance = min(c.variance*(1+imbalance(x.Names()[j])/notableImbalance), max(c.variance, weakVariance))
	}
	return priorOf(x, columns), nil
}

// largestVariance keeps the draws of a separated fit, whose posterior is far from normal, from being wild.
func (c *column) largestVariance(family models.Family) float64 {
	switch {
	case family == models.Normal:
		return math.Inf(1)
	case c.dummy:
		return 4
	}
	return 100
}

// evidence is what a fit says of a column, summed over its equations.
type evidence struct {
	*column
	squares    float64 // Σb²
	determined float64 // γ
}

// nextScale starts from the mean square, as if all the τⱼ² were one.
func nextScale(scale float64, all []evidence) float64 {
	var squares, determined float64
	for _, e := range all {
		weight := 1.0
		if scale > 0 {
			weight = scale / e.variance
		}
		squares += weight * e.squares
		determined += e.determined
	}
	return squares / max(determined, 0.1)
}

// evidenceOf measures a multinomial model's coefficients from their mean over all K classes, as its
// prior does: by the quadratic form of I − 11'/K.
func evidenceOf(fit *models.Model, names []string, columns []column) []evidence {
	equations, share := 1, 0.0
	if fit.Family == models.Multinomial && fit.Classes > 2 {
		equations, share = fit.Classes-1, 1/float64(fit.Classes)
	}
	form := func(vector []float64, term int) float64 {
		var sum, squares float64
		for at := term; at < min(len(vector), equations*len(fit.Terms)); at += len(fit.Terms) {
			sum += vector[at]
			squares += vector[at] * vector[at]
		}
		return squares - share*sum*sum
	}
	var all []evidence
	for j, term := 1, 1; j < len(names) && term < len(fit.Terms); j++ {
		if names[j] != fit.Terms[term] { // It was aliased.
			continue
		}
		c := &columns[j]
		standardize := c.sd * c.sd / fit.Dispersion
		variance := 0.0
		for _, row := range fit.Root {
			variance += form(row, term)
		}
		all = append(all, evidence{
			column:     c,
			squares:    form(fit.Coefficients, term) * standardize,
			determined: max(float64(equations)-variance*standardize/c.variance, 0),
		})
		term++
	}
	return all
}
