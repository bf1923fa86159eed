package sampler

import (
	"context"
	"math/rand/v2"
	"slices"
	"sort"
)

// tree draws from the observed values in a row's leaf of a classification or
// regression tree, by Bayesian bootstrap weights.
type tree struct {
	spec Spec
	y    []float64
	rows []int32
}

func (t *tree) Summary() Summary { return Summary{} }

func (t *tree) Draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error) {
	g := newGrower(t, x.Features, rows)
	if err := g.grow(ctx, &node{to: len(g.donors)}, g.recipients); err != nil {
		return nil, err
	}
	cumulative := make([]float64, len(g.donors)+1)
	for i := range g.donors {
		cumulative[i+1] = cumulative[i] + r.ExpFloat64()
	}
	valueOf := func(position int) float64 { return t.y[t.rows[g.donors[position]]] + t.spec.Delta }
	var weights []float64
	return func(i int, lower, upper float64) (float64, bool) {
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
	}, nil
}
