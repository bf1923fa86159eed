package models

import (
	"strings"

	"github.com/mi/mi/fault"
)

// Family names a distribution for the outcome, with its link.
type Family string

// The families. Classes are numbered from 0, and each must occur.
const (
	Normal   Family = "normal"
	Logistic Family = "logistic" // for two classes
	// Poisson is log-linear, with variance φμ for a dispersion φ of at least 1.
	Poisson Family = "poisson"
	// Multinomial has an equation for the log odds of each later class against class 0.
	Multinomial Family = "multinomial"
	// Ordinal has proportional odds: the log odds of class k or above are η − c_k, with c_1 = 0.
	Ordinal Family = "ordinal"
)

// families lists every family.
var families = []descriptor{
	{Normal, normal{}},
	{Logistic, logistic{}},
	{Poisson, poisson{}},
	{Multinomial, multinomial{}},
	{Ordinal, ordinal{}},
	{Probit, probit{}},
}

type descriptor struct {
	name Family
	family
}

// Traits says what a family's dispersion is. With neither trait it is 1.
type Traits struct {
	// FreeVariance says that it is the outcome's variance σ², a parameter of the likelihood.
	FreeVariance bool
	// Counts says that the outcome is a count, and that the dispersion is Pearson's estimate of how much
	// more it varies than its likelihood allows.
	Counts bool
}

// Traits returns the zero value for an unknown family.
func (f Family) Traits() Traits {
	family, err := f.lookUp()
	if err != nil {
		return Traits{}
	}
	return family.traits()
}

// family is what a Model needs of its distribution.
type family interface {
	fit(p *problem) (*Model, error)
	// shape returns the number of linear equations, and of thresholds after them.
	shape(classes int) (equations, thresholds int)
	traits() Traits
}

// link is a family with one mean μ, which is a function of the linear predictor η.
type link interface {
	mean(eta float64) float64
	// derivative is dμ/dη. Under a canonical link that is also the variance per unit of dispersion.
	derivative(mean float64) float64
	// logLikelihood is a row's, at unit dispersion.
	logLikelihood(y, eta float64) float64
	// irlsStep is the family's [irlsStep] under prior weights.
	irlsStep(y, eta, roots []float64) (logLikelihood float64, weighted bool)
}

// nonCanonical is a link under which dμ/dη is not the variance.
type nonCanonical interface {
	// variance is V(μ), per unit of dispersion.
	variance(mean float64) float64
	// scoreFactor is (dμ/dη)/V(μ), which turns a residual into the score of η.
	scoreFactor(eta float64) float64
}

// classifier is a family of classes.
type classifier interface {
	// probabilities sets dst from a row's linear predictors.
	probabilities(dst, eta, thresholds []float64)
}

// oneEquation gives a family the plainest shape.
type oneEquation struct{}

func (oneEquation) shape(int) (equations, thresholds int) { return 1, 0 }

func (f Family) lookUp() (family, error) {
	for _, d := range families {
		if d.name == f {
			return d.family, nil
		}
	}
	var names []string
	for _, d := range families {
		names = append(names, string(d.name))
	}
	return nil, fault.New(fault.InvalidOption, "family", "unknown family %q; choose from %s", f, strings.Join(names, ", "))
}
