package models

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/kernel"
)

// setWeights scales the weights to a mean of 1, which keeps the prior's strength
// and the tolerances what they are without weights.
func (p *problem) setWeights() error {
	weights, rows := p.options.Weights, p.x.rows.Numbers()
	if len(weights) != p.x.length {
		return fmt.Errorf("there are %d weights for %d rows", len(weights), p.x.length)
	}
	for _, row := range rows {
		if !(weights[row] >= 0) {
			return fmt.Errorf("a regression cannot take the weight %v", weights[row])
		}
		p.meanWeight += weights[row]
	}
	if p.meanWeight /= float64(len(rows)); p.meanWeight == 0 {
		return fmt.Errorf("%w: none has any weight", ErrTooFewRows)
	}
	return nil
}

// weighingOf returns the weighing for one equation. Under weights the outcome may
// be any mean, such as a probability in place of a 0 or 1.
func (p *problem) weighingOf(l link, unweighted weighing) weighing {
	if p.options.Weights == nil {
		return unweighted
	}
	return l.weigh
}

// gatherWeights hands a weighing its rows' weights, if there are any.
func (p *problem) gatherWeights(dst []float64, rows kernel.Rows) {
	if p.options.Weights != nil {
		kernel.Gather(dst, p.options.Weights, rows, 0)
		floats.Scale(1/p.meanWeight, dst)
	}
}

func (p *problem) weight(row int32) float64 {
	if p.options.Weights == nil {
		return 1
	}
	return p.options.Weights[row] / p.meanWeight
}

// meanOutcome checks that the outcome lies within [0, most], and not all at one end.
func (p *problem) meanOutcome(most float64) (float64, error) {
	var sum, total float64
	for _, row := range p.x.rows.Numbers() {
		weight := p.weight(row)
		if y := p.y[row]; !(y >= 0 && y <= most) {
			return 0, fmt.Errorf("the outcome cannot be negative or above %v, and row %d is %v", most, row+1, y)
		}
		sum, total = sum+weight*p.y[row], total+weight
	}
	if sum == 0 || sum == most*total {
		return 0, ErrNoVariation
	}
	return sum / total, nil
}

// LogLikelihood returns the weighted log-likelihood of the normal, logistic or Poisson
// family, less any terms that are free of the parameters. y and the weights have an
// entry for each selected row.
func (p *Predictor) LogLikelihood(at Parameters, y, weights []float64) float64 {
	sum, link := 0.0, p.family.(link)
	for i, eta := range p.Linear(at, 0) {
		sum += weights[i] * link.logLikelihood(y[i], eta)
	}
	if p.model.Family == Normal {
		return sum/at.Dispersion - floats.Sum(weights)*math.Log(at.Dispersion)/2
	}
	return sum
}

// Leverages returns, for each coefficient, its derivative with respect to each row's
// outcome, per unit of that row's weight: (X'WX)⁻¹xᵢ. Times the weighted residual,
// that is the row's influence. The matrix must be the one that was fitted.
func (p *Predictor) Leverages(ctx context.Context, options Options) ([][]float64, error) {
	m, width := p.model, len(p.x.names)
	rows, leverages := make([][]float64, len(p.columns)), make([][]float64, len(p.columns))
	for j, row := range m.Covariance() {
		rows[j], leverages[j] = make([]float64, width), make([]float64, p.x.Rows())
		for i, column := range p.columns {
			if m.Dispersion > 0 {
				rows[j][column] = row[i] / m.Dispersion / m.meanWeight
			}
		}
	}
	s := (&problem{ctx: ctx, x: p.x, options: options, shifts: make([]float64, width)}).newPasser(layout{})
	scratch := make([]kernel.Vector, len(s.blocks))
	_, err := s.pass(func(worker int, block *kernel.Block, total *sums) {
		for j, row := range rows {
			block.Combine(&scratch[worker], row)
			copy(leverages[j][total.first:], scratch[worker][:len(total.rows.Numbers())])
		}
	})
	return leverages, err
}

// Rank returns the number of columns that earlier ones do not determine.
func (x *Matrix) Rank(ctx context.Context, options Options) (int, error) {
	p := newProblem(ctx, x, nil, options)
	total, err := p.weightedPasses()(nil, residuals)
	if err != nil {
		return 0, err
	}
	f, err := p.factorUnweighted(total.grams[0])
	if err != nil {
		return 0, err
	}
	return min(len(f.columns), x.Rows()), nil
}
