package sampler

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/models"
)

// Poisson is the family of counts.
const Poisson Family = "poisson"

var poissonFamily = Traits{
	Name:      Poisson,
	Words:     "log-linear regression for counts",
	Counts:    true,
	Score:     true,
	fit:       newCounts,
	fromModel: func(spec Spec, model *models.Model, _ []float64) Fit { return &counts{model, spec} },
}

// counts is Poisson regression. A dispersion φ above 1 gives negative binomial
// draws with variance φμ.
type counts struct {
	model *models.Model
	spec  Spec
}

func newCounts(ctx context.Context, spec Spec, data Data, options Options) (Fit, error) {
	for _, row := range data.Rows {
		if y := data.Y[row]; y < 0 || y != math.Trunc(y) {
			return nil, fmt.Errorf("row %d is %v, and the poisson family needs counts; use pmm or two-part", row+1, y)
		}
	}
	model, err := regress(ctx, models.Poisson, data, options, options.Previous.Model)
	if err == nil {
		spec.maximize(model)
	}
	return &counts{model, spec}, err
}

func (c *counts) Summary() Summary { return Summary{Model: c.model} }

func (c *counts) Draw(_ context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error) {
	predictor, err := predictorOn(c.model, x, rows)
	if err != nil {
		return nil, err
	}
	parameters := c.spec.parameters(predictor, r)
	logMeans := predictor.Linear(parameters, 0)
	excess := max(parameters.Dispersion-1, 0)
	return func(i int, lower, upper float64) (float64, bool) {
		mean := math.Exp(max(logMeans[i]+c.spec.Delta, -600)) // Never quite zero.
		return count{mean, excess}.within(max(math.Ceil(lower), 0), math.Floor(upper), r)
	}, nil
}

// count is a distribution with variance mean·(1 + excess).
type count struct{ mean, excess float64 }

func (c count) within(lower, upper float64, r *rand.Rand) (float64, bool) {
	const tries, largestMean = 20, 1e15
	if lower > upper || !(c.mean < largestMean) {
		return 0, false
	}
	for range tries {
		rate := c.mean
		if c.excess > 0 {
			rate = distuv.Gamma{Alpha: c.mean / c.excess, Beta: 1 / c.excess, Src: r}.Rand()
		}
		if value := (distuv.Poisson{Lambda: rate, Src: r}).Rand(); lower <= value && value <= upper {
			return value, true
		}
	}
	return c.enumerate(lower, upper, r)
}

// ratio is P(k + 1)/P(k).
func (c count) ratio(k float64) float64 {
	return (c.mean + k*c.excess) / ((1 + c.excess) * (k + 1))
}

// enumerate lists the probabilities outwards from the likeliest count within the
// bounds, until they are negligible.
func (c count) enumerate(lower, upper float64, r *rand.Rand) (float64, bool) {
	const negligible, longest = 1e-17, 1 << 24
	first := min(max(math.Floor(c.mean-c.excess), lower), upper)
	mode, weights := first, []float64{1}
	for weight := 1.0; first > lower && weight > negligible && len(weights) < longest; first-- {
		weight /= c.ratio(first - 1)
		weights = append(weights, weight)
	}
	slices.Reverse(weights)
	for k, weight := mode, 1.0; k < upper && weight > negligible && len(weights) < longest; k++ {
		weight *= c.ratio(k)
		weights = append(weights, weight)
	}
	return first + float64(pick(weights, r)), len(weights) < longest
}
