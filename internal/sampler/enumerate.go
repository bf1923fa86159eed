package sampler

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/frame"
)

// Enumerate is Draw for a fit of classes whose probabilities are multiplied by some likelihoods.
// For any other fit it returns nil.
func Enumerate(ctx context.Context, fit Fit, x Predictors, rows []int32, likelihoods Likelihoods, r *rand.Rand) (Sampler, error) {
	c, ok := fit.(*classes)
	if !ok {
		return nil, nil
	}
	probabilitiesOf, err := c.drawProbabilities(ctx, x, rows, r)
	if err != nil {
		return nil, err
	}
	return enumerate(c.values, probabilitiesOf, likelihoods, len(rows), r)
}

func enumerate(classes []float64, probabilitiesOf func(i int) []float64, likelihoods Likelihoods, rows int,
	r *rand.Rand,
) (Sampler, error) {
	all := frame.Sequence(0, rows)
	logs := make([]float64, rows*len(classes))
	for k, class := range classes {
		etas, err := likelihoods.linear(all, slices.Repeat([]float64{class}, rows))
		if err != nil {
			return nil, err
		}
		for i, row := range all {
			logs[i*len(classes)+k] = likelihoods.log(row, etas, i)
		}
	}
	return func(i int, lower, upper float64) (float64, bool) {
		weights := probabilitiesOf(i)
		for k, class := range classes {
			weights[k] = math.Log(weights[k]*indicator(lower <= class && class <= upper)) + logs[i*len(classes)+k]
		}
		greatest := floats.Max(weights)
		for k, log := range weights {
			weights[k] = math.Exp(log - greatest)
		}
		class := pick(weights, r)
		return classes[max(class, 0)], class >= 0
	}, nil
}
