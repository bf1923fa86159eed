package models

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/kernel"
)

// LogLikelihood returns the weighted log-likelihood of a family that has Means, less any
// terms that are free of the parameters. y and the weights have an entry for each selected
// row; otherwise it is NaN.
func (p *Predictor) LogLikelihood(at Parameters, y, weights []float64) float64 {
	link, ok := p.family.(link)
	if !ok || len(y) != p.x.Rows() || len(weights) != len(y) {
		return math.NaN()
	}
	sum := 0.0
	for i, eta := range p.Linear(at, 0) {
		sum += weights[i] * link.logLikelihood(y[i], eta)
	}
	if p.family.traits().FreeVariance {
		return sum/at.Dispersion - floats.Sum(weights)*math.Log(at.Dispersion)/2
	}
	return sum
}

// Sensitivities returns, for each coefficient, its derivative with respect to each row's
// outcome, per unit of that row's weight: (X'WX)⁻¹xᵢ·μ'ᵢ/V(μᵢ), whose last factor is 1
// under a canonical link. Under any other the derivative is exact only if the fit used the observed
// information. Times the weighted residual, it is the row's influence. The matrix must be the one that was fitted.
func (p *Predictor) Sensitivities(ctx context.Context, options Options) ([][]float64, error) {
	m, width := p.model, len(p.x.names)
	if _, ok := p.family.(link); !ok || m.meanWeight == 0 {
		return nil, fault.New(fault.Unsupported, "", "only a model with one mean, as Fit returned it, has sensitivities")
	}
	rows, sensitivities := make([][]float64, len(p.columns)), make([][]float64, len(p.columns))
	for j, row := range m.Covariance() {
		rows[j], sensitivities[j] = make([]float64, width), make([]float64, p.x.Rows())
		for i, column := range p.columns {
			if m.Dispersion > 0 {
				rows[j][column] = row[i] / m.Dispersion / m.meanWeight
			}
		}
	}
	s := (&problem{ctx: ctx, x: p.x, options: options, shifts: make([]float64, width)}).newPasser(layout{})
	defer s.storage.End()
	scratch := make([]kernel.Vector, len(s.blocks))
	_, err := s.pass(func(worker int, block *kernel.Block, total *sums) {
		for j, row := range rows {
			block.Combine(&scratch[worker], row)
			copy(sensitivities[j][total.first:], scratch[worker][:len(total.rows.Numbers())])
		}
	})
	if link, ok := p.family.(nonCanonical); ok {
		factors := p.Linear(p.Fitted(), 0)
		for i, eta := range factors {
			factors[i] = link.scoreFactor(eta)
		}
		for _, column := range sensitivities {
			floats.Mul(column, factors)
		}
	}
	return sensitivities, err
}
