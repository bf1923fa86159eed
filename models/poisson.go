package models

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// poisson is the quasi-Poisson family: φ is Pearson's χ² over n − p, or 1 if that
// is less, and Γ is φ times the inverse information.
type poisson struct{ oneEquation }

func (poisson) fit(p *problem) (*Model, error) {
	mean, err := p.meanOutcome(math.Inf(1))
	if err != nil {
		return nil, err
	}
	return p.maximize(p.oneEquationLikelihood(Poisson, math.Log(mean), p.irlsStepOf(poisson{}, poissonStep)))
}

func poissonStep(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	kernel.Exp(floats.ScaleTo(roots, 0.5, eta))
	for i, logMean := range eta {
		logLikelihood += y[i]*logMean - roots[i]*roots[i]
		y[i] = y[i]/roots[i] - roots[i]
	}
	return logLikelihood, true
}

func (poisson) traits() Traits                  { return Traits{Counts: true} }
func (poisson) mean(eta float64) float64        { return math.Exp(eta) }
func (poisson) derivative(mean float64) float64 { return mean }

func (poisson) logLikelihood(y, eta float64) float64 {
	return y*eta - math.Exp(min(eta, largestLogOdds))
}

func (poisson) irlsStep(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	for i, weight := range roots {
		logLikelihood += weight * y[i] * eta[i]
	}
	floats.Scale(0.5, eta)
	kernel.Exp(eta)
	for i, rootMean := range eta {
		root := math.Sqrt(roots[i])
		roots[i] = root * rootMean
		y[i] = root * (y[i]/rootMean - rootMean)
		logLikelihood -= roots[i] * roots[i]
	}
	return logLikelihood, true
}
