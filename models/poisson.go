package models

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/kernel"
)

// poisson is the quasi-Poisson family: φ is Pearson's χ² over n − p, or 1 if that
// is less, and Γ is φ times the inverse information.
type poisson struct{ oneEquation }

func (poisson) fit(p *problem) (*Model, error) {
	total := 0.0
	for _, row := range p.x.rows.Numbers() {
		if !(p.y[row] >= 0) {
			return nil, fmt.Errorf("a Poisson outcome cannot be negative, and row %d is %v", row+1, p.y[row])
		}
		total += p.y[row]
	}
	if total == 0 {
		return nil, errors.New("a Poisson outcome cannot be zero in every row")
	}
	return p.maximize(p.canonical(Poisson, math.Log(total/float64(p.x.Rows())), weighCounts))
}

func weighCounts(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	kernel.Exp(floats.ScaleTo(roots, 0.5, eta))
	for i, logMean := range eta {
		logLikelihood += y[i]*logMean - roots[i]*roots[i]
		y[i] = y[i]/roots[i] - roots[i]
	}
	return logLikelihood, true
}

func (poisson) dispersed() bool                 { return true }
func (poisson) mean(eta float64) float64        { return math.Exp(eta) }
func (poisson) derivative(mean float64) float64 { return mean }
