package sampler

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/models"
)

// Normal is linear regression with normal errors.
const Normal Family = "normal"

var normalFamily = Traits{
	Name:            Normal,
	Words:           "linear regression",
	Unbounded:       true,
	Score:           true,
	TakesTransform:  true,
	TakesVariance:   true,
	TakesIntercepts: true,
	TakesSlopes:     true,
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
	effects *randomEffects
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
	weighted, meanPrecision := data.weightedByVariances(func(weight, v float64) float64 { return weight / v })
	if n.model, err = regress(ctx, models.Normal, weighted, options, nil); err != nil {
		return nil, err
	}
	n.model.Dispersion *= meanPrecision
	if spec.Unweighted && !spec.Maximum && data.Variances != nil {
		n.model, err = unweightedFit(ctx, data, n.model, options)
		return n, err
	}
	spec.maximize(n.model)
	n.effects, err = fitEffects(ctx, n.model, data, options)
	return n, err
}

// unweightedFit returns ordinary least squares, with Γ = σ²(X'X)⁻¹X'VX(X'X)⁻¹.
//
// Weighting by 1/vᵢ is more efficient, but analysts do not weight so. Their estimators are then not
// self-efficient, and every rule but Robins and Wang's overstates their variance.
//
// σ² is the weighted fit's Σeᵢ²/vᵢ/(n − p), which is exactly a multiple of χ²(n − p). With ordinary
// residuals, the error of β̂ would swamp that sum in the rows whose vᵢ is small.
func unweightedFit(ctx context.Context, data Data, weighted *models.Model, options Options) (*models.Model, error) {
	ordinary, err := regress(ctx, models.Normal, data, options, nil)
	if err != nil {
		return nil, err
	}
	byVariance, meanVariance := data.weightedByVariances(func(weight, v float64) float64 { return weight * v })
	middle, err := regress(ctx, models.Normal, byVariance, options, nil) // for its (X'VX)⁻¹ alone
	if err != nil {
		return nil, err
	}
	exact := ordinary.Dispersion == 0 || middle.Dispersion == 0
	if exact || !slices.Equal(ordinary.Terms, middle.Terms) {
		return weighted, nil // The roots give no sandwich, and this fit is valid too.
	}
	scale := math.Sqrt(weighted.Dispersion*meanVariance*middle.Dispersion) / ordinary.Dispersion
	ordinary.SetDeviations(sandwichRows(ordinary.Root, middle.Root, scale))
	ordinary.Dispersion = weighted.Dispersion
	return ordinary, nil
}

// sandwichRows returns the rows of scale·(RL⁻¹)'R, whose outer products sum to
// scale²·(R'R)(L'L)⁻¹(R'R). R and L are lower triangular, by rows.
func sandwichRows(r, l [][]float64, scale float64) [][]float64 {
	rows := make([][]float64, len(r))
	for j := range rows {
		rows[j] = make([]float64, len(r))
	}
	for _, row := range r {
		rest := slices.Clone(row)
		for j := range slices.Backward(row) { // Back substitution, for this row of RL⁻¹.
			entry := rest[j] / l[j][j]
			floats.AddScaled(rest[:j+1], -entry, l[j])
			floats.AddScaled(rows[j][:len(row)], scale*entry, row)
		}
	}
	return rows
}

// weightedByVariances gives each row a new weight, from its own and its vᵢ. A fit scales weights to a
// mean of 1, so it also returns the factor by which their mean has changed.
func (d Data) weightedByVariances(reweight func(weight, v float64) float64) (Data, float64) {
	if d.Variances == nil {
		return d, 1
	}
	weights, before, after := make([]float64, len(d.Y)), 0.0, 0.0
	for _, row := range d.Rows {
		weight := 1.0
		if d.Weights != nil {
			weight = d.Weights[row]
		}
		weights[row] = reweight(weight, d.Variances[row])
		before, after = before+weight, after+weights[row]
	}
	d.Weights = weights
	return d, after / before
}

func (n *normal) Summary() Summary {
	summary := Summary{Transform: n.spec.Transform, Scale: n.scale.unit, Lambda: n.scale.lambda}
	summary.Model, summary.Effects = n.effects.summarize(n.model)
	return summary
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
	model, effects := n.model, n.effects
	d = drawnNormal{scale: n.scale, delta: n.spec.Delta}
	if n.profile != nil && !n.spec.AtFitted {
		if model, d.scale, err = n.profile.draw(ctx, r); err != nil {
			return d, err
		}
		if effects != nil {
			if effects, err = fitEffects(ctx, model, n.profile.data.recoded(d.scale.forward), n.profile.options); err != nil {
				return d, err
			}
		}
	}
	predictor, err := predictorOn(model, x, rows)
	if err != nil {
		return d, err
	}
	parameters, drawnEffects := predictor.Fitted(), mixed.Effects{}
	if !n.spec.AtFitted {
		if parameters, drawnEffects, err = effects.draw(ctx, predictor, r); err != nil {
			return d, err
		}
	}
	d.means, d.sigma = predictor.Linear(parameters, 0), math.Sqrt(parameters.Dispersion)
	drawnEffects.AddTo(d.means, rows)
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
