package estimator

import "github.com/mi/mi/models"

// lmOf is weighted least squares.
var lmOf = Descriptor{
	Name: "lm", Usage: "lm(y ~ x)", Arguments: 1,
	Means: LinearInMeans, Smooth: true, Regression: true, Offsets: true, Likelihood: true,
	bind: func(st *Statistic) (Estimator, error) { return newGLM(st, models.Normal, asNumbers) },
}
