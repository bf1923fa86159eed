package models

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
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
	p.meanWeight /= float64(len(rows))
	if p.meanWeight == 0 {
		return fmt.Errorf("%w: none has any weight", ErrTooFewRows)
	}
	return nil
}

// irlsStepOf returns the irlsStep for one equation. Under weights the outcome may
// be any mean, such as a probability in place of a 0 or 1.
func (p *problem) irlsStepOf(l link, unweighted irlsStep) irlsStep {
	if p.options.Weights == nil {
		return unweighted
	}
	return l.irlsStep
}

// gatherWeights hands an irlsStep its rows' weights, if there are any.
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
		sum += weight * p.y[row]
		total += weight
	}
	if sum == 0 || sum == most*total {
		return 0, ErrNoVariation
	}
	return sum / total, nil
}
