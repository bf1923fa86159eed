package sampler

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/models"
)

// Normal is linear regression with normal errors.
const Normal Family = "normal"

var normalFamily = Traits{
	Name:           Normal,
	Words:          "linear regression",
	Unbounded:      true,
	Score:          true,
	TakesTransform: true,
	TakesVariance:  true,
	fit: func(ctx context.Context, spec Spec, data Data, options Options) (Fit, error) {
		return newNormal(ctx, spec, data, options)
	},
	fromModel: func(spec Spec, model *models.Model, _ []float64) Fit { return &normal{spec: spec, model: model} },
}

// normal is linear regression, on a transformed scale if asked. Under the prior 1/σ² it draws
// σ² = RSS/χ²(n − p), and then β from N(β̂, σ²(X'X)⁻¹) (Rubin 1987, section 5.3).
type normal struct {
	spec    Spec
	model   *models.Model
	scale   boxCox
	profile *lambdaPosterior // nil unless λ is estimated
}

func newNormal(ctx context.Context, spec Spec, data Data, options Options) (n *normal, err error) {
	n = &normal{spec: spec}
	if spec.Transform != NoTransform {
		if n.scale, err = geometricScale(data); err != nil {
			return nil, err
		}
		if spec.Transform == BoxCox {
			if n.profile, err = estimateLambda(ctx, data, n.scale, options); err != nil {
				return nil, err
			}
			n.scale.lambda = n.profile.mode
		}
		data = data.recoded(n.scale.forward)
	}
	data, meanPrecision := data.weightedByVariances()
	if n.model, err = regress(ctx, models.Normal, data, options, nil); err != nil {
		return nil, err
	}
	n.model.Dispersion *= meanPrecision
	spec.maximize(n.model)
	return n, nil
}

// weightedByVariances also returns the factor that a fit's dispersion then lacks.
func (d Data) weightedByVariances() (Data, float64) {
	if d.Variances == nil {
		return d, 1
	}
	weights, before, after := make([]float64, len(d.Y)), 0.0, 0.0
	for _, row := range d.Rows {
		weight := 1.0
		if d.Weights != nil {
			weight = d.Weights[row]
		}
		weights[row] = weight / d.Variances[row]
		before, after = before+weight, after+weights[row]
	}
	d.Weights = weights
	return d, after / before
}

func (n *normal) Summary() Summary {
	return Summary{Model: n.model, Transform: n.spec.Transform, Scale: n.scale.unit, Lambda: n.scale.lambda}
}

func (n *normal) Draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error) {
	d, err := n.draw(ctx, x, rows, r)
	return func(i int, lower, upper float64) (float64, bool) { return d.sample(i, lower, upper, r) }, err
}

// drawnNormal is the distribution of some rows under drawn parameters.
type drawnNormal struct {
	means        []float64
	sigma, delta float64
	spreads      []float64 // multiples of sigma; nil if all are 1
	scale        boxCox
}

func (n *normal) draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (d drawnNormal, err error) {
	model := n.model
	d = drawnNormal{scale: n.scale, delta: n.spec.Delta}
	if n.profile != nil && !n.spec.AtFitted {
		if model, d.scale, err = n.profile.draw(ctx, r); err != nil {
			return d, err
		}
	}
	predictor, err := predictorOn(model, x, rows)
	if err != nil {
		return d, err
	}
	parameters := n.spec.parameters(predictor, r)
	d.means, d.sigma = predictor.Linear(parameters, 0), math.Sqrt(parameters.Dispersion)
	for i := 0; x.Variances != nil && i < len(rows); i++ {
		d.spreads = append(d.spreads, math.Sqrt(x.Variances[rows[i]]))
	}
	return d, nil
}

func (d *drawnNormal) sd(i int) float64 {
	if d.spreads == nil {
		return d.sigma
	}
	return d.sigma * d.spreads[i]
}

// standardize returns the bounds in standard deviations from row i's mean.
func (d *drawnNormal) standardize(i int, lower, upper float64) (a, b float64) {
	return (d.scale.forward(lower-d.delta) - d.means[i]) / d.sd(i), (d.scale.forward(upper-d.delta) - d.means[i]) / d.sd(i)
}

func (d *drawnNormal) sample(i int, lower, upper float64, r *rand.Rand) (float64, bool) {
	if lower == upper {
		return lower, true
	}
	if d.scale.unit == 0 && lower < -math.MaxFloat64 && upper > math.MaxFloat64 && d.sigma > 0 {
		return d.means[i] + d.sd(i)*r.NormFloat64() + d.delta, true
	}
	z := 0.0
	if d.sigma > 0 {
		a, b := d.standardize(i, lower, upper)
		if !(a < b) {
			return 0, false
		}
		z = truncatedNormal(a, b, r)
	}
	value := d.scale.backward(d.means[i]+d.sd(i)*z) + d.delta
	return value, lower <= value && value <= upper
}

// chance returns the probability that row i falls within the bounds.
func (d *drawnNormal) chance(i int, lower, upper float64) float64 {
	if d.sigma == 0 {
		_, inside := d.sample(i, lower, upper, nil)
		return indicator(inside)
	}
	return normalMass(d.standardize(i, lower, upper)) / normalMass(d.standardize(i, math.Inf(-1), math.Inf(1)))
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
