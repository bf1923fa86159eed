// Package reml fits the normal model with nested random intercepts by restricted maximum likelihood,
// and gives the distribution of the intercepts given the observed rows:
//
//	yᵢ = xᵢ'β + Σₗ uₗ + eᵢ      Var(uₗ) = σ²λₗ      Var(eᵢ) = σ²vᵢ
//
// Each level l has one uₗ for each of its clusters. The λ are the variance ratios, and the vᵢ are known.
// No matrix of the rows' covariances is formed: sums go up the tree of clusters, and predictions come down.
package reml

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// Nest is the clusters of a table at one or more levels, and the rows that are observed in them.
// A level is counted from the outermost. Results "by cluster" are for the innermost level.
type Nest struct {
	parents    [][]int32 // by level and cluster; all zero at the outermost level
	clusterOf  []int32   // by observed row
	weights    []float64 // 1/vᵢ, by observed row
	precisions []float64 // their sums, by cluster
}

// NewNest takes each row's cluster at each level, and its vᵢ, or nil if all are 1. Every row must have a
// cluster, and every cluster must lie in one of the level before.
func NewNest(levels []frame.Factor, observed []int32, variances []float64) *Nest {
	n := &Nest{clusterOf: make([]int32, len(observed)), weights: make([]float64, len(observed))}
	for l, level := range levels {
		parents := make([]int32, len(level.Values))
		if l > 0 {
			for row, cluster := range level.Codes {
				parents[cluster] = levels[l-1].Codes[row]
			}
		}
		n.parents = append(n.parents, parents)
	}
	innermost := levels[len(levels)-1]
	n.precisions = make([]float64, len(innermost.Values))
	for i, row := range observed {
		n.clusterOf[i] = innermost.Codes[row]
		n.weights[i] = 1
		if variances != nil {
			n.weights[i] /= variances[row]
		}
		n.precisions[n.clusterOf[i]] += n.weights[i]
	}
	return n
}

// Sums returns Σ zᵢ/vᵢ by cluster, for a z in each observed row.
func (n *Nest) Sums(z []float64) []float64 {
	sums := make([]float64, len(n.precisions))
	for i, cluster := range n.clusterOf {
		sums[cluster] += z[i] * n.weights[i]
	}
	return sums
}

// PredictorSums returns Σ xᵢ/vᵢ by cluster, for a model on the observed rows.
func (n *Nest) PredictorSums(ctx context.Context, observed *models.Predictor, threads int) ([][]float64, error) {
	options := models.Options{Threads: threads}
	return observed.Gradients(ctx, [][]float64{n.weights}, n.clusterOf, len(n.precisions), options)
}

// Posterior is the distribution of the intercepts given the observed rows, at known parameters.
//
// Let t be the sum of a cluster's intercept and those above it, and P the precision with which its own
// rows measure t. With r = 1/(1 + λP), and given its parent's t°, t has the mean r·t° + λr·S and the variance σ²λr,
// where S is the sum of its residuals over their vᵢ. A cluster passes rP and rS up to its parent.
type Posterior struct {
	nest       *Nest
	ratios     []float64
	precisions [][]float64 // P, by level and cluster
	retained   [][]float64 // r
}

// At returns the posterior under some variance ratios, one for each level.
func (n *Nest) At(ratios []float64) *Posterior {
	depth := len(n.parents)
	p := &Posterior{nest: n, ratios: ratios, precisions: make([][]float64, depth), retained: make([][]float64, depth)}
	p.precisions[depth-1] = n.precisions
	for l := depth - 1; l >= 0; l-- {
		p.retained[l] = make([]float64, len(n.parents[l]))
		for c, precision := range p.precisions[l] {
			p.retained[l][c] = 1 / (1 + ratios[l]*precision)
		}
		if l > 0 {
			p.precisions[l-1] = p.passUp(l, p.precisions[l], 1)
		}
	}
	return p
}

// passUp returns the parents' sums from those of a level's clusters, which have width numbers each.
func (p *Posterior) passUp(level int, sums []float64, width int) []float64 {
	above := make([]float64, len(p.nest.parents[level-1])*width)
	for c, parent := range p.nest.parents[level] {
		into, retained := above[int(parent)*width:][:width], p.retained[level][c]
		for j, sum := range sums[c*width:][:width] {
			into[j] += retained * sum
		}
	}
	return above
}

// Means returns the best linear unbiased predictor of t by cluster, from the Sums of the residuals.
func (p *Posterior) Means(sums []float64) []float64 { return p.predict(len(p.ratios)-1, sums, 1) }

// MeansOfColumns is Means for several columns at once. It returns those of one cluster after another.
func (p *Posterior) MeansOfColumns(sums [][]float64) []float64 {
	return p.predict(len(p.ratios)-1, slices.Concat(sums...), len(sums[0]))
}

func (p *Posterior) predict(level int, sums []float64, width int) []float64 {
	above := make([]float64, width)
	if level > 0 {
		above = p.predict(level-1, p.passUp(level, sums, width), width)
	}
	means := make([]float64, len(sums))
	for c, parent := range p.nest.parents[level] {
		for j, inherited := range above[int(parent)*width:][:width] {
			means[c*width+j] = p.retained[level][c] * (inherited + p.ratios[level]*sums[c*width+j])
		}
	}
	return means
}

// Variances returns Var(t)/σ² by cluster.
func (p *Posterior) Variances() []float64 {
	above := []float64{0}
	for l, parents := range p.nest.parents {
		variances := make([]float64, len(parents))
		for c, parent := range parents {
			r := p.retained[l][c]
			variances[c] = r*r*above[parent] + p.ratios[l]*r
		}
		above = variances
	}
	return above
}

// Loadings returns a g for each level, by cluster. The covariance of two clusters' t is σ² Σ gₗgₗ', over
// the levels at which they are together.
func (p *Posterior) Loadings() [][]float64 {
	loadings := make([][]float64, len(p.ratios))
	for l := range loadings {
		loadings[l] = make([]float64, len(p.nest.precisions))
	}
	for cluster := range p.nest.precisions {
		reaching, c := 1.0, int32(cluster) // the share of a change in c's t that reaches the cluster
		for l := len(loadings) - 1; l >= 0; l-- {
			loadings[l][cluster] = reaching * math.Sqrt(p.ratios[l]*p.retained[l][c])
			reaching *= p.retained[l][c]
			c = p.nest.parents[l][c]
		}
	}
	return loadings
}

// steps returns a change in each ratio that suits central differences, which are then good to six digits.
// It is small beside the distance to the nearest pole, λ = −1/P, so a ratio of zero needs no other treatment.
func (p *Posterior) steps() []float64 {
	steps := make([]float64, len(p.ratios))
	for l, ratio := range p.ratios {
		steps[l] = 1e-3 * (ratio + 1/floats.Max(p.precisions[l]))
	}
	return steps
}

// Slopes returns the derivative of some of the posterior's moments with respect to a level's ratio.
func (p *Posterior) Slopes(level int, moments func(*Posterior) []float64) []float64 {
	step := p.steps()[level]
	slopes := moments(p.nest.At(moved(p.ratios, level, step)))
	floats.Sub(slopes, moments(p.nest.At(moved(p.ratios, level, -step))))
	floats.Scale(1/(2*step), slopes)
	return slopes
}

func moved(ratios []float64, level int, by float64) []float64 {
	ratios = slices.Clone(ratios)
	ratios[level] += by
	return ratios
}
