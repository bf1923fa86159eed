package models

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// normal is least squares, with σ̂² = RSS/(n − p) and Γ = σ̂²(X'X)⁻¹.
type normal struct{ oneEquation }

// refineBelow is the unexplained share of a column, or of the outcome, below
// which one pass has cancelled away enough digits to be worth a second.
const (
	refineBelow              = 1e-3
	refineApproximationBelow = 1e-7
)

func (normal) fit(p *problem) (*Model, error) {
	var start []float64
	if p.x.hasIntercept() {
		start = []float64{p.x.roughMean(p.y) - p.typicalOffset()}
	}
	pass := p.weightedPasses()
	prepare := p.irlsStepOf(normal{}, residuals)
	total, err := pass(start, prepare)
	if err != nil {
		return nil, err
	}
	gram, outcome := total.grams[0], len(p.x.names)
	f, err := p.factorUnweighted(gram)
	if err != nil {
		return nil, err
	}
	if p.options.Ridge != nil {
		return p.ridgeRegression(gram, f.columns, start), nil
	}
	beta, explained := f.solve(p.score(gram))
	floats.Add(beta[:len(start)], start)
	rss := gram.At(outcome, outcome) - explained

	limit := refineBelow
	if p.options.Approximate {
		limit = refineApproximationBelow
	}
	if f.worstRatio < limit || rss < limit*gram.At(outcome, outcome) {
		// Iterative refinement, on the true residuals.
		if total, err = pass(beta, prepare); err != nil {
			return nil, err
		}
		step, explained := f.solve(p.score(total.grams[0]))
		floats.Add(beta, step)
		rss = total.grams[0].At(outcome, outcome) - explained
	}
	return p.model(Normal, 1, beta, f, max(rss, 0)/float64(p.rows-len(f.columns))), nil
}

func residuals(y, eta, _ []float64) (logLikelihood float64, weighted bool) {
	floats.Sub(y, eta)
	return 0, false
}

func (normal) traits() Traits             { return Traits{FreeVariance: true} }
func (normal) mean(eta float64) float64   { return eta }
func (normal) derivative(float64) float64 { return 1 }

func (normal) logLikelihood(y, eta float64) float64 { return -(y - eta) * (y - eta) / 2 }

func (normal) irlsStep(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	for i, weight := range roots {
		roots[i] = math.Sqrt(weight)
		y[i] = (y[i] - eta[i]) * roots[i]
		logLikelihood -= y[i] * y[i] / 2
	}
	return logLikelihood, true
}
