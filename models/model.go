// Package models fits regressions to model matrices, and gives what imputation
// needs of a fit: θ̂ and its covariance Γ, conditional means and variances, the
// derivative of the mean, and posterior draws.
package models

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
)

// Model is a fitted regression.
type Model struct {
	Family Family `json:"family"`
	// Rows is the number of rows that it was fitted to.
	Rows int `json:"rows"`
	// Classes is the number of classes of a multinomial or ordinal outcome.
	Classes int `json:"classes,omitempty"`
	// Terms names the columns that were kept. Coefficients is θ̂: one for each term,
	// equation after equation, and then any thresholds from c_2 up.
	Terms        []string  `json:"terms"`
	Coefficients []float64 `json:"coefficients"`
	// Aliased names the columns that were dropped because earlier ones determine them.
	Aliased []string `json:"aliased,omitempty"`
	// Dispersion is σ̂² for the normal family, φ for the Poisson, and otherwise 1.
	Dispersion float64 `json:"dispersion"`
	// Root is a lower-triangular L with Γ = L'L, by rows. Quadratic forms in Γ
	// lose half as many digits through L when predictors are far from zero.
	Root [][]float64 `json:"covariance_root,omitempty"`
	// Penalized says that the outcome was separated, so that there is no
	// maximum-likelihood estimate and θ̂ is a posterior mode.
	Penalized bool `json:"penalized,omitempty"`

	meanWeight float64
	priorShare [][]float64 // see PriorShare
	scales     []float64   // of every column, for a later fit that starts from this one
}

// Options controls a fit. The zero value uses every core.
type Options struct {
	// Threads does not change the result.
	Threads int
	// Weights, one for each row of the terms, are scaled to a mean of 1, which Γ and the
	// dispersion then reflect.
	Weights []float64
	// Approximate stops iterating once θ̂ is settled to a small part of its standard
	// error, which is all that a posterior draw needs. It also gives up on maximum
	// likelihood sooner when a fit is close to separation.
	Approximate bool
	// Start is a fit of the same model to similar data, to start from. If it was
	// penalised, so is the new one.
	Start *Model
	// Ridge, if set, has for each column the precision of a normal prior on its coefficient, with
	// mean zero; for the normal family, in units of 1/σ². θ̂ is then the posterior mode, and Γ the
	// posterior covariance. Give the intercept zero.
	Ridge []float64
	// ObservedInformation takes Γ from the curvature of the log-likelihood, and not from its
	// expectation as R's glm does. The two differ only under a link that is not canonical.
	ObservedInformation bool
}

// ErrTooFewRows means that the rows do not outnumber the coefficients.
var ErrTooFewRows = fault.New(fault.CannotFit, "", "too few rows")

// ErrNoVariation means that an outcome of classes or counts is the same in every row.
var ErrNoVariation = fault.New(fault.CannotFit, "", "the outcome must have two or more classes, and rows in each")

// Fit fits a regression by maximum likelihood. The outcome y has the length of
// the matrix's terms, and only the selected rows of it are read.
func Fit(ctx context.Context, family Family, x *Matrix, y []float64, options Options) (*Model, error) {
	model, err := fit(ctx, family, x, y, options)
	return model, coded(err)
}

// coded gives a code to an error that leaves the package without one.
func coded(err error) error { return fault.Default(fault.CannotFit, err) }

func fit(ctx context.Context, family Family, x *Matrix, y []float64, options Options) (*Model, error) {
	distribution, err := family.lookUp()
	switch {
	case err != nil:
		return nil, err
	case len(y) != x.length:
		return nil, fmt.Errorf("the outcome has %d rows and the predictors %d", len(y), x.length)
	case options.Ridge != nil && (len(options.Ridge) != len(x.names) || slices.ContainsFunc(options.Ridge, isNoPrecision)):
		return nil, fmt.Errorf("the ridge needs a finite precision, not below zero, for each of the %d columns", len(x.names))
	case len(x.names) == 0:
		return nil, errors.New("the model has no terms; keep at least the intercept")
	case x.Rows() <= len(x.names):
		return nil, fmt.Errorf("%w: %d for %d coefficients", ErrTooFewRows, x.Rows(), len(x.names))
	}
	if err := x.checkOffset(family); err != nil {
		return nil, err
	}
	p := newProblem(ctx, x, y, options)
	defer p.storage.End()
	if options.Weights != nil {
		if err := p.setWeights(); err != nil {
			return nil, err
		}
	}
	return distribution.fit(p)
}

// Covariance returns Γ, the covariance of the coefficients.
func (m *Model) Covariance() [][]float64 { return outerSum(m.Root, len(m.Root)) }

// SetDeviations makes Γ the sum of the outer products of some deviations of the
// coefficients, as from a bootstrap. It rotates each into the root, so Γ may be singular.
func (m *Model) SetDeviations(deviations [][]float64) {
	for _, row := range m.Root {
		clear(row)
	}
	for _, deviation := range deviations {
		rest := slices.Clone(deviation)
		for i, row := range slices.Backward(m.Root) {
			if length := math.Hypot(row[i], rest[i]); length > 0 {
				cos, sin := row[i]/length, rest[i]/length
				for j := range row {
					row[j], rest[j] = cos*row[j]+sin*rest[j], cos*rest[j]-sin*row[j]
				}
			}
		}
	}
}

// PriorShare returns the part of a penalised fit's Γ that is due to the prior, which
// a sandwich estimate leaves out. It is zero for any other fit.
func (m *Model) PriorShare() [][]float64 { return outerSum(m.priorShare, len(m.Root)) }

func outerSum(rows [][]float64, size int) [][]float64 {
	gamma := make([][]float64, size)
	for i := range gamma {
		gamma[i] = make([]float64, size)
	}
	for _, row := range rows {
		for i, value := range row {
			floats.AddScaled(gamma[i][:len(row)], value, row)
		}
	}
	return gamma
}

// check guards against a model that was read from a file.
func (m *Model) check(f family) error {
	if m.Root == nil {
		return fault.New(fault.InvalidRelease, "",
			"the model has no covariance, which a release records only where its rule needs it; fit it again")
	}
	equations, thresholds := f.shape(m.Classes)
	size := equations*len(m.Terms) + thresholds
	sound := equations > 0 && thresholds >= 0 && len(m.Coefficients) == size && len(m.Root) == size &&
		m.Rows > len(m.Terms) && m.Dispersion >= 0
	for i, row := range m.Root {
		sound = sound && len(row) == i+1
	}
	if !sound {
		return fault.New(fault.InvalidRelease, "", "the model's terms, coefficients and covariance do not fit together")
	}
	return nil
}
