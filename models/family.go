package models

import (
	"fmt"
	"math/rand/v2"
)

// Family names a distribution for the outcome, with its canonical link.
type Family string

// The families.
const (
	Normal   Family = "normal"
	Logistic Family = "logistic" // for an outcome of zeros and ones
)

// family is what a Model needs of its distribution.
type family interface {
	fit(p *problem) (*Model, error)
	// toMeans turns linear predictors into means, in place.
	toMeans(eta []float64)
	// derivative is dμ/dη, which under a canonical link is also the variance
	// per unit of dispersion.
	derivative(mean float64) float64
	// drawDispersion draws from the posterior of the dispersion.
	drawDispersion(estimate float64, df int, r *rand.Rand) float64
	// sample turns means into draws, in place.
	sample(means []float64, dispersion float64, r *rand.Rand)
}

func (f Family) lookUp() (family, error) {
	switch f {
	case Normal:
		return normal{}, nil
	case Logistic:
		return logistic{}, nil
	}
	return nil, fmt.Errorf("unknown family %q; choose from %s, %s", f, Normal, Logistic)
}
