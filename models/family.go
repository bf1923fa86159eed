package models

import "fmt"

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

// family is what a Model needs of its distribution.
type family interface {
	fit(p *problem) (*Model, error)
	// shape returns the number of linear equations, and of thresholds after them.
	shape(classes int) (equations, thresholds int)
	// dispersed says whether the dispersion is estimated.
	dispersed() bool
}

// link is a family with one mean, under its canonical link.
type link interface {
	mean(eta float64) float64
	// derivative is dμ/dη, and also the variance per unit of dispersion.
	derivative(mean float64) float64
	// logLikelihood is a row's, at unit dispersion.
	logLikelihood(y, eta float64) float64
	// weigh is a weighing whose roots arrive holding the rows' weights.
	weigh(y, eta, roots []float64) (logLikelihood float64, weighted bool)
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
	switch f {
	case Normal:
		return normal{}, nil
	case Logistic:
		return logistic{}, nil
	case Poisson:
		return poisson{}, nil
	case Multinomial:
		return multinomial{}, nil
	case Ordinal:
		return ordinal{}, nil
	}
	return nil, fmt.Errorf("unknown family %q; choose from %s, %s, %s, %s, %s", f, Normal, Logistic, Poisson, Multinomial, Ordinal)
}
