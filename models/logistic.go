package models

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// logistic is the Bernoulli family, with Γ the inverse information.
type logistic struct{ oneEquation }

func (logistic) fit(p *problem) (*Model, error) {
	if p.options.Weights != nil {
		mean, err := p.meanOutcome(1)
		if err != nil {
			return nil, err
		}
		return p.maximize(p.oneEquationLikelihood(Logistic, math.Log(mean/(1-mean)), p.irlsStepOf(logistic{}, nil)))
	}
	counts, err := p.countClasses()
	if err != nil {
		return nil, err
	}
	if len(counts) > 2 {
		return nil, fmt.Errorf("a logistic outcome must have two classes, not %d", len(counts))
	}
	l := p.oneEquationLikelihood(Logistic, math.Log(counts[1]/counts[0]), bernoulliStep)
	l.separated = p.hasEmptyCell(2)
	if p.isWorthAPilot() && !p.options.Approximate && l.slope == nil {
		if l.onPilot, err = p.onPilotRows(Logistic, bernoulliStep); err != nil {
			return nil, err
		}
	}
	return p.maximize(l)
}

// largestLogOdds is where a weight is nothing, yet its root can still be divided by.
const largestLogOdds = 2 * kernel.ExpLimit

// bernoulliStep works from the odds against what happened, in which both tails
// keep their digits and no row needs a branch.
func bernoulliStep(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	eta, roots = eta[:len(y)], roots[:len(y)]
	for i, outcome := range y {
		roots[i] = (0.5 - outcome) * eta[i]
	}
	kernel.Exp(roots)
	loss := logSum{product: 1}
	for i, rootOdds := range roots {
		total := 1 + rootOdds*rootOdds
		roots[i] = rootOdds / total
		y[i] = (2*y[i] - 1) * rootOdds
		loss = loss.add(total)
	}
	return -loss.total(), true
}

// logSum adds the logarithms of numbers from 1 to e^600, taking few of them.
type logSum struct{ sum, product float64 }

func (s logSum) add(value float64) logSum {
	s.product *= value
	if s.product > 1e40 {
		return logSum{s.sum + math.Log(s.product), 1}
	}
	return s
}

func (s logSum) total() float64 { return s.sum + math.Log(s.product) }

// expit returns a probability and its complement, each with all its digits.
func expit(logOdds float64) (p, q float64) {
	odds := math.Exp(-min(math.Abs(logOdds), largestLogOdds))
	p, q = 1/(1+odds), odds/(1+odds)
	if logOdds < 0 {
		return q, p
	}
	return p, q
}

func (logistic) traits() Traits                  { return Traits{} }
func (logistic) derivative(mean float64) float64 { return mean * (1 - mean) }

func (logistic) mean(eta float64) float64 {
	p, _ := expit(eta)
	return p
}

func (logistic) probabilities(dst, eta, _ []float64) { dst[1], dst[0] = expit(eta[0]) }

func (logistic) logLikelihood(y, eta float64) float64 {
	return y*eta - max(eta, 0) - math.Log1p(math.Exp(-math.Abs(eta)))
}

// irlsStep works from r = e^(η/2): the variance is (r + 1/r)⁻², and the residual over its root is y/r − (1 − y)r.
func (logistic) irlsStep(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	y, eta = y[:len(roots)], eta[:len(roots)]
	for i, weight := range roots {
		logLikelihood += weight * y[i] * eta[i]
		eta[i] /= 2
	}
	kernel.Exp(eta)
	var own kernel.Vector
	weights := own[:copy(own[:], roots)]
	for i, r := range eta {
		total := 1 + r*r
		root := math.Sqrt(roots[i])
		roots[i] = root * r / total
		y[i] = root * (y[i]/r - (1-y[i])*r)
		eta[i] = total
	}
	kernel.Log(eta)
	return logLikelihood - floats.Dot(weights, eta), true
}
