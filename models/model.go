// Package models fits regressions to model matrices, and gives what imputation
// needs of a fit: θ̂ and its covariance Γ, conditional means and variances, the
// derivative of the mean, and posterior draws.
package models

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/parallel"
)

// Model is a fitted regression.
type Model struct {
	Family Family `json:"family"`
	// Rows is the number of rows that it was fitted to.
	Rows int `json:"rows"`
	// Terms names the columns that were kept, and Coefficients is θ̂ for them.
	Terms        []string  `json:"terms"`
	Coefficients []float64 `json:"coefficients"`
	// Aliased names the columns that were dropped because earlier ones determine them.
	Aliased []string `json:"aliased,omitempty"`
	// Dispersion is σ̂² for the normal family and 1 for the logistic.
	Dispersion float64 `json:"dispersion"`
	// Root is a lower-triangular L with Γ = L'L, by rows. Quadratic forms in Γ
	// lose half as many digits through L when predictors are far from zero.
	Root [][]float64 `json:"covariance_root,omitempty"`
	// Penalized says that the outcome was separated, so that there is no
	// maximum-likelihood estimate and θ̂ is a posterior mode.
	Penalized bool `json:"penalized,omitempty"`
}

// Options controls a fit. The zero value uses every core.
type Options struct {
	// Threads does not change the result.
	Threads int
}

// ErrTooFewRows means that the rows do not outnumber the coefficients.
var ErrTooFewRows = errors.New("too few rows")

// Fit fits a regression by maximum likelihood. The outcome y has the length of
// the matrix's terms, and only the selected rows of it are read.
func Fit(ctx context.Context, family Family, x *Matrix, y []float64, options Options) (*Model, error) {
	distribution, err := family.lookUp()
	switch {
	case err != nil:
		return nil, err
	case len(y) != x.length:
		return nil, fmt.Errorf("the outcome has %d rows and the predictors %d", len(y), x.length)
	case len(x.names) == 0:
		return nil, errors.New("the model has no terms; keep at least the intercept")
	case x.Rows() <= len(x.names):
		return nil, fmt.Errorf("%w: %d for %d coefficients", ErrTooFewRows, x.Rows(), len(x.names))
	}
	return distribution.fit(newProblem(ctx, x, y, options.Threads))
}

// Covariance returns Γ, the covariance of the coefficients.
func (m *Model) Covariance() [][]float64 {
	gamma := make([][]float64, len(m.Root))
	for i := range gamma {
		gamma[i] = make([]float64, len(m.Root))
	}
	for _, row := range m.Root {
		for i, value := range row {
			floats.AddScaled(gamma[i][:len(row)], value, row)
		}
	}
	return gamma
}

// Predictor is a model matched to the columns of a matrix.
type Predictor struct {
	model   *Model
	family  family
	x       *Matrix
	columns []int // of each of the model's terms
}

// On matches the model's terms to the matrix's columns by name.
func (m *Model) On(x *Matrix) (*Predictor, error) {
	family, err := m.Family.lookUp()
	if err != nil {
		return nil, err
	}
	if err := m.check(); err != nil {
		return nil, err
	}
	columns := make([]int, 0, len(m.Terms))
	for column, name := range x.names {
		if len(columns) < len(m.Terms) && name == m.Terms[len(columns)] {
			columns = append(columns, column)
		}
	}
	if len(columns) < len(m.Terms) {
		return nil, fmt.Errorf("the data do not give the model's term %q", m.Terms[len(columns)])
	}
	return &Predictor{m, family, x, columns}, nil
}

// check guards against a model that was read from a file.
func (m *Model) check() error {
	sound := len(m.Coefficients) == len(m.Terms) && len(m.Root) == len(m.Terms) && m.Rows > len(m.Terms) && m.Dispersion >= 0
	for i, row := range m.Root {
		sound = sound && len(row) == i+1
	}
	if !sound {
		return errors.New("the model's terms, coefficients and covariance do not fit together")
	}
	return nil
}

// Means returns the conditional mean of each row at θ̂.
func (p *Predictor) Means() []float64 {
	means := make([]float64, p.x.Rows())
	p.meansAt(means, p.model.Coefficients)
	return means
}

func (p *Predictor) meansAt(dst, coefficients []float64) {
	beta := coefficients
	if len(beta) < len(p.x.names) {
		beta = make([]float64, len(p.x.names))
		for i, column := range p.columns {
			beta[column] = coefficients[i]
		}
	}
	p.x.multiply(dst, beta)
	p.family.toMeans(dst)
}

// Variance returns the conditional variance of a row that has the given mean.
func (p *Predictor) Variance(mean float64) float64 {
	return p.model.Dispersion * p.family.derivative(mean)
}

// Gradients returns, for each group of rows, the derivative of Σ aᵢμᵢ with respect
// to the coefficients: the D of Schafer and Schenker. The means are those of
// Means. A negative group is none, and nil groups puts every row in group 0.
func (p *Predictor) Gradients(ctx context.Context, a, means []float64, groups []int32, count int, options Options) ([][]float64, error) {
	weights := make([]float64, len(a))
	for i, mean := range means {
		weights[i] = a[i] * p.family.derivative(mean)
	}
	width := len(p.x.names)
	sums, firsts := make([]float64, count*width), make([]int, len(p.x.terms))
	for i := 1; i < len(firsts); i++ {
		firsts[i] = firsts[i-1] + len(p.x.terms[i-1].Names)
	}
	err := parallel.For(ctx, options.Threads, len(firsts), func(_, i int) error {
		p.x.terms[i].addWeighted(sums[firsts[i]:], width, p.x.rows.Numbers(), weights, groups)
		return nil
	})
	gradients := make([][]float64, count)
	for group := range gradients {
		gradient := sums[group*width:][:width]
		for i, column := range p.columns {
			gradient[i] = gradient[column]
		}
		gradients[group] = gradient[:len(p.columns)]
	}
	return gradients, err
}

// ParameterVariance returns D'ΓD.
func (p *Predictor) ParameterVariance(gradient []float64) float64 {
	variance := 0.0
	for _, row := range p.model.Root {
		component := floats.Dot(row, gradient[:len(row)])
		variance += component * component
	}
	return variance
}

// Draw returns a value for each row from the posterior predictive distribution:
// it draws the parameters, and then the values given those.
func (p *Predictor) Draw(r *rand.Rand) []float64 {
	coefficients, dispersion := p.drawParameters(r)
	return p.sample(coefficients, dispersion, r)
}

// DrawAtFit returns a value for each row at the fitted parameters. Rubin's rule
// understates the variance of such draws.
func (p *Predictor) DrawAtFit(r *rand.Rand) []float64 {
	return p.sample(p.model.Coefficients, p.model.Dispersion, r)
}

func (p *Predictor) drawParameters(r *rand.Rand) (coefficients []float64, dispersion float64) {
	m := p.model
	coefficients = append(coefficients, m.Coefficients...)
	if m.Dispersion == 0 {
		return coefficients, 0
	}
	dispersion = p.family.drawDispersion(m.Dispersion, m.Rows-len(m.Terms), r)
	scale := math.Sqrt(dispersion / m.Dispersion)
	for _, row := range m.Root {
		floats.AddScaled(coefficients[:len(row)], scale*r.NormFloat64(), row)
	}
	return coefficients, dispersion
}

func (p *Predictor) sample(coefficients []float64, dispersion float64, r *rand.Rand) []float64 {
	values := make([]float64, p.x.Rows())
	p.meansAt(values, coefficients)
	p.family.sample(values, dispersion, r)
	return values
}
