// Package sampler has the imputation families: each fits observed values, draws
// its parameters, and then draws values within bounds.
package sampler

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/internal/shrink"
	"github.com/mi/mi/internal/support"
	"github.com/mi/mi/models"
)

// Spec is a family with its settings.
type Spec struct {
	Family      Family
	Transform   Transform
	Donors      int
	Delta       float64
	Categorical bool // whether the values are codes
	Whole       bool // whether they will be rounded to whole numbers
	Smooth      bool // whether noise is added to the values that a family would reuse
	// AtFitted draws no parameters. Maximum also makes the dispersion solve its score
	// equation: σ² = RSS/n, and φ = 1.
	AtFitted, Maximum bool
	// Unweighted fits a normal model's coefficients by ordinary least squares, though it has a
	// variance function. Maximum overrides it, since they would not solve their score equation.
	Unweighted bool
	// Prior, if set, shrinks the coefficients of a family that Shrinks.
	Prior shrink.Prior
	// Scale is the one on which the flexible family works. ZeroPrior, if set, gives its zeros a model of their own.
	Scale     support.Scale
	ZeroPrior shrink.Prior
	// Confined keeps its draws within the observed range, however sparse the donors.
	Confined bool
	// Clusters, if set, has its random intercepts. They reach a fit among its predictors, with any slopes.
	Clusters *mixed.Design
}

func (s Spec) parameters(predictor *models.Predictor, r *rand.Rand) models.Parameters {
	if s.AtFitted {
		return predictor.Fitted()
	}
	return predictor.Draw(r)
}

// maximize applies Maximum: σ² = RSS/n in place of RSS/(n − p), or φ = 1. Γ is scaled to match.
func (s Spec) maximize(model *models.Model) {
	if !s.Maximum {
		return
	}
	dispersion := 1.0
	if model.Family == models.Normal {
		dispersion = model.Dispersion * (1 - float64(len(model.Terms))/float64(model.Rows))
	}
	for _, row := range model.Root {
		floats.Scale(math.Sqrt(dispersion/max(model.Dispersion, math.SmallestNonzeroFloat64)), row)
	}
	model.Dispersion = dispersion
}

// Predictors covers every row of a table: as features for CART, and otherwise as a matrix.
type Predictors struct {
	Matrix   *models.Matrix
	Features []models.Term
	// Variances, if set, are known multiples of a normal model's σ².
	Variances []float64
	// Spread, if set, predicts the log of the size of the flexible family's residuals.
	Spread *models.Matrix
	// Clusters, if set, gives random effects to a family that takes them.
	Clusters *mixed.Design
}

// Data is what a family is fitted to: Y in the given rows.
type Data struct {
	Predictors
	Y    []float64
	Rows []int32
	// Weights, if set, are above zero in those rows. They take the place of a Bayesian bootstrap's.
	Weights []float64
	// Imputed lists more rows to fit the flexible family to, in which Y is only a draw.
	Imputed []int32
	// Memo, if set, keeps what depends only on Y in Rows from one fit to the next.
	Memo *Memo

	prior shrink.Prior // of the regression that is being fitted
}

// bootstrapWeight returns the i-th row's chance, up to a constant, of being a donor.
func (d Data) bootstrapWeight(i int, r *rand.Rand) float64 {
	if d.Weights != nil {
		return d.Weights[d.Rows[i]]
	}
	return r.ExpFloat64()
}

// Options controls a fit.
type Options struct {
	Threads     int
	Approximate bool
	// Previous is the variable's fit in the last iteration, if any.
	Previous Summary
}

// Summary is what was fitted.
type Summary struct {
	Constant      bool
	Classes       []float64
	Model, Amount *models.Model
	Spread        *models.Model
	Transform     Transform
	Scale, Lambda float64
	Donors        int
	// Effects is for the random effects of a number, and Latent for those of each split of its classes.
	Effects *mixed.Estimate
	Latent  []*mixed.Estimate
}

// Fit is a fitted family. It is safe for concurrent use.
type Fit interface {
	Summary() Summary
	// Draw draws the parameters, and returns the sampler of the given rows.
	Draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error)
}

// Sampler draws a value for the i-th row from its distribution truncated to the
// bounds. It reports false if they leave nothing to draw. Each call is a fresh
// draw under the same parameters.
type Sampler func(i int, lower, upper float64) (value float64, ok bool)

// New fits a family to at least one row.
func New(ctx context.Context, spec Spec, data Data, options Options) (Fit, error) {
	first := data.Y[data.Rows[0]]
	if !slices.ContainsFunc(data.Rows, func(row int32) bool { return data.Y[row] != first }) {
		return newConstant(spec, first), nil
	}
	fit := spec.Family.Traits().fit
	if fit == nil {
		return nil, fmt.Errorf("unknown family %q", spec.Family)
	}
	data.prior = spec.Prior
	return fit(ctx, spec, data, options)
}

func regress(ctx context.Context, family models.Family, data Data, options Options, start *models.Model) (*models.Model, error) {
	x, err := data.Matrix.Select(data.Rows)
	if err != nil {
		return nil, err
	}
	return models.Fit(ctx, family, x, data.Y, models.Options{
		Threads:     options.Threads,
		Approximate: options.Approximate,
		Start:       start,
		Weights:     data.Weights,
		Ridge:       data.prior.Ridge(x),
	})
}

func predictorOn(model *models.Model, x Predictors, rows []int32) (*models.Predictor, error) {
	selected, err := x.Matrix.Select(rows)
	if err != nil {
		return nil, err
	}
	return model.On(selected)
}

// recoded returns the data with f applied to Y in its rows.
func (d Data) recoded(f func(float64) float64) Data {
	y := make([]float64, len(d.Y))
	for _, row := range d.Rows {
		y[row] = f(d.Y[row])
	}
	d.Y = y
	return d
}

// constant is the fit of a variable with one observed value.
type constant float64

func newConstant(spec Spec, value float64) constant {
	// A delta on the scale of log odds or log rates cannot move a constant, nor does one move a hurdle's zeros.
	if traits := spec.Family.Traits(); !traits.Classes && !traits.Counts && (!traits.Hurdle || value != 0) {
		value += spec.Delta
	}
	return constant(value)
}

func (c constant) Summary() Summary { return Summary{Constant: true} }

func (c constant) Draw(context.Context, Predictors, []int32, *rand.Rand) (Sampler, error) {
	value := float64(c)
	return func(_ int, lower, upper float64) (float64, bool) { return value, lower <= value && value <= upper }, nil
}
