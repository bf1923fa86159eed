package substantive

import (
	"math"

	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// family is a kind of analysis model.
type family struct {
	name string // as an estimand
	// regression fits it, and imputer draws its outcome. Cox's model has neither.
	regression models.Family
	imputer    sampler.Family
	// takes reports whether a value can be its outcome, and wanted says which can.
	takes  func(y float64) bool
	wanted string
	// peak is the η at which y is likeliest, and log the log-likelihood less that at the peak, at a dispersion of 1.
	peak func(y float64) float64
	log  func(y, eta float64) float64
}

var families = []*family{linear, logistic, poisson, cox}

var (
	linear = &family{
		name: "lm", regression: models.Normal, imputer: sampler.Normal,
		takes: func(y float64) bool { return !math.IsInf(y, 0) }, wanted: "a finite number",
		peak: func(y float64) float64 { return y },
		log:  func(y, eta float64) float64 { return -(y - eta) * (y - eta) / 2 },
	}
	logistic = &family{
		name: "logit", regression: models.Logistic, imputer: sampler.Logistic,
		takes: isBinary, wanted: "0 or 1",
		peak: func(y float64) float64 { return math.Inf(int(2*y - 1)) },
		log: func(y, eta float64) float64 {
			against := (1 - 2*y) * eta
			return -max(against, 0) - math.Log1p(math.Exp(-math.Abs(against)))
		},
	}
	// Divided by a dispersion above 1, this is close to the likelihood of Efron's (1986) double Poisson.
	poisson = &family{
		name: "poisson", regression: models.Poisson, imputer: sampler.Poisson,
		takes: func(y float64) bool { return y >= 0 && !math.IsInf(y, 0) }, wanted: "zero or more",
		peak: math.Log, log: logPoisson,
	}
	// With the log of the baseline cumulative hazard added to η, an event has the likelihood of a count.
	cox = &family{name: "cox", takes: isBinary, wanted: "0 or 1", peak: math.Log, log: logPoisson}
)

func isBinary(y float64) bool { return y == 0 || y == 1 }

func logPoisson(y, eta float64) float64 {
	if y == 0 {
		return -math.Exp(eta)
	}
	return y*(eta-math.Log(y)+1) - math.Exp(eta)
}
