package sampler

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"
)

// CART is classification and regression trees.
const CART Family = "cart"

var cartFamily = Traits{
	Name:        CART,
	Words:       "classification or regression trees",
	Donates:     true,
	Selects:     true,
	TakesSmooth: true,
	fit:         func(_ context.Context, spec Spec, data Data, _ Options) (Fit, error) { return &tree{spec, data}, nil },
}

// tree draws from the observed values in a row's leaf of a classification or
// regression tree, by Bayesian bootstrap weights.
type tree struct {
	spec Spec
	Data
}

func (t *tree) Summary() Summary { return Summary{} }

func (t *tree) Draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error) {
	g := newGrower(t, x.Features, rows)
	if err := g.grow(ctx, &node{to: len(g.donors)}, g.recipients); err != nil {
		return nil, err
	}
	cumulative := make([]float64, len(g.donors)+1)
	for i := range g.donors {
		cumulative[i+1] = cumulative[i] + t.bootstrapWeight(int(g.donors[i]), r)
	}
	valueOf := func(position int) float64 { return t.Y[t.Rows[g.donors[position]]] + t.spec.Delta }
	var weights []float64
	reuse := func(i int, lower, upper float64) (float64, bool) {
		leaf := g.leaves[i]
		target := cumulative[leaf.from] + r.Float64()*(cumulative[leaf.to]-cumulative[leaf.from])
		value := valueOf(leaf.from + sort.Search(leaf.to-leaf.from-1, func(k int) bool { return cumulative[leaf.from+k+1] > target }))
		if lower <= value && value <= upper {
			return value, true
		}
		// Draw again among the values within the bounds, in the smallest branch that has any.
		for branch := leaf; branch != nil; branch = branch.parent {
			weights = slices.Grow(weights[:0], branch.to-branch.from)
			for position := branch.from; position < branch.to; position++ {
				value := valueOf(position)
				weights = append(weights, (cumulative[position+1]-cumulative[position])*indicator(lower <= value && value <= upper))
			}
			if k := pick(weights, r); k >= 0 {
				return valueOf(branch.from + k), true
			}
		}
		return 0, false
	}
	if !t.spec.Smooth {
		return reuse, nil
	}
	kernels := map[*node]smoother{}
	return func(i int, lower, upper float64) (float64, bool) {
		leaf := g.leaves[i]
		if _, known := kernels[leaf]; !known {
			kernels[leaf] = newSmoother(leaf, valueOf)
		}
		value, ok := reuse(i, lower, upper)
		return kernels[leaf].blur(value, lower, upper, r), ok
	}, nil
}

// smoother is a leaf's Gaussian kernel density with Silverman's bandwidth, shrunk
// so that it keeps the leaf's variance.
type smoother struct{ mean, shrink, width float64 }

func newSmoother(leaf *node, valueOf func(position int) float64) smoother {
	values := make([]float64, leaf.to-leaf.from)
	for k := range values {
		values[k] = valueOf(leaf.from + k)
	}
	mean, sd := stat.PopMeanStdDev(values, nil)
	if slices.Min(values) == slices.Max(values) {
		sd = 0
	}
	relative := 0.9 * math.Pow(float64(len(values)), -0.2)
	shrink := 1 / math.Hypot(1, relative)
	return smoother{mean, shrink, shrink * relative * sd}
}

func (s smoother) blur(value, lower, upper float64, r *rand.Rand) float64 {
	if !(s.width > 0 && lower < upper) {
		return value
	}
	centre := s.mean + s.shrink*(value-s.mean)
	return centre + s.width*truncatedNormal((lower-centre)/s.width, (upper-centre)/s.width, r)
}
