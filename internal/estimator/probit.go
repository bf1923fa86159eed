package estimator

import "github.com/mi/mi/models"

// probitOf is probit regression. Its coefficients are not logs of ratios, so its scale is plain.
var probitOf = Descriptor{
	Name: "probit", Usage: "probit(y ~ x)", Arguments: 1,
	Classes: SecondOfTwo, Means: LinearInMeans, Smooth: true, Regression: true, Offsets: true, Likelihood: true,
	bind: func(st *Statistic) (Estimator, error) { return newGLM(st, models.Probit, asEvent("probit")) },
}
