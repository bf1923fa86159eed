package sampler

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// TwoPart is the family of amounts that are often zero.
const TwoPart Family = "two-part"

var twoPartFamily = Traits{
	Name:            TwoPart,
	Words:           "a two-part model for zeros and amounts",
	Hurdle:          true,
	Unbounded:       true,
	TakesTransform:  true,
	TakesIntercepts: true,
	TakesSlopes:     true,
	fit:             newTwoPart,
}

// twoPart is a logistic model for whether a value is zero, and a normal one for
// the amount if it is not.
type twoPart struct {
	nonzero *classes // nil if no value is zero
	amount  *normal
	// least keeps positive amounts positive, after any shift and rounding.
	least float64
}

func newTwoPart(ctx context.Context, spec Spec, data Data, options Options) (_ Fit, err error) {
	t := &twoPart{least: math.Inf(-1)}
	amounts := data
	amounts.Rows = slices.DeleteFunc(slices.Clone(data.Rows), func(row int32) bool { return data.Y[row] == 0 })
	if len(amounts.Rows) < len(data.Rows) {
		if t.nonzero, err = fitZeros(ctx, spec, data, options); err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(amounts.Rows, func(row int32) bool { return data.Y[row] < 0 }) {
		t.least = max(math.SmallestNonzeroFloat64, 0.5*indicator(spec.Whole))
	}
	if t.amount, err = newNormal(ctx, spec, amounts, options); err != nil {
		return nil, fmt.Errorf("its amounts: %w", err)
	}
	return t, nil
}

func (t *twoPart) Summary() Summary {
	summary := t.amount.Summary()
	summary.Model, summary.Amount = nil, summary.Model
	if t.nonzero != nil {
		summary.Model, summary.Latent = t.nonzero.model, t.nonzero.clusters.estimates()
	}
	return summary
}

func (t *twoPart) Draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (_ Sampler, err error) {
	chances := func(int) []float64 { return []float64{0, 1} }
	if t.nonzero != nil {
		if chances, err = t.nonzero.drawProbabilities(ctx, x, rows, r); err != nil {
			return nil, err
		}
	}
	amount, err := t.amount.draw(ctx, x, rows, r)
	return func(i int, lower, upper float64) (float64, bool) {
		if lower <= 0 && 0 <= upper {
			// Bounds that cut off some amounts make zero likelier.
			weights := chances(i)
			if within := amount.chance(i, max(lower, t.least), upper); lower > t.least || !math.IsInf(upper, 1) {
				weights[1] *= within / max(amount.chance(i, t.least, math.Inf(1)), math.SmallestNonzeroFloat64)
			}
			if pick(weights, r) != 1 {
				return 0, true
			}
		}
		return amount.sample(i, max(lower, t.least), upper, r)
	}, err
}
