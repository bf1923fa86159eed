package models

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// logistic is the Bernoulli family, with Γ the inverse information.
type logistic struct{}

func (logistic) fit(p *problem) (*Model, error) {
	ones := 0.0
	for _, row := range p.x.rows.Numbers() {
		y := p.y[row]
		if y*(1-y) != 0 {
			return nil, fmt.Errorf("a logistic outcome must be 0 or 1, and row %d is %v", row+1, y)
		}
		ones += y
	}
	if ones == 0 || ones == float64(p.x.Rows()) {
		return nil, errors.New("a logistic outcome must have both zeros and ones")
	}
	start := make([]float64, len(p.x.names))
	if p.x.hasIntercept() {
		start[0] = math.Log(ones / (float64(p.x.Rows()) - ones))
	}
	return p.maximize(Logistic, start, weighBernoulli)
}

// weighBernoulli works from the odds of the less likely outcome, which are at
// most 1, so that both tails keep their digits and nothing overflows.
func weighBernoulli(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	// Beyond this a weight is nothing, and its root must still be divisible by.
	const largestLogOdds = 600
	product := 1.0 // At most 2^BlockRows, so one logarithm serves the block.
	for i, logOdds := range eta {
		size := math.Abs(logOdds)
		rootOdds := math.Exp(-0.5 * min(size, largestLogOdds))
		total := 1 + rootOdds*rootOdds
		product *= total
		roots[i] = rootOdds / total
		sign := 2*y[i] - 1
		if sign*logOdds >= 0 { // The likelier outcome happened.
			y[i] = sign * rootOdds
		} else {
			y[i] = sign / rootOdds
			logLikelihood -= size
		}
	}
	return logLikelihood - math.Log(product), true
}

func (logistic) toMeans(eta []float64) {
	for i, logOdds := range eta {
		eta[i] = 1 / (1 + math.Exp(-logOdds))
	}
}

func (logistic) derivative(mean float64) float64 { return mean * (1 - mean) }

func (logistic) drawDispersion(float64, int, *rand.Rand) float64 { return 1 }

func (logistic) sample(means []float64, _ float64, r *rand.Rand) {
	for i, probability := range means {
		if means[i] = 0; r.Float64() < probability {
			means[i] = 1
		}
	}
}
