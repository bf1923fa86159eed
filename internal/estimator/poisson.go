package estimator

import (
	"math"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// poissonOf is log-linear regression. The outcome need not be a whole number.
var poissonOf = Descriptor{
	Name: "poisson", Usage: "poisson(y ~ x)", Arguments: 1,
	Scale: LogRate, Means: LinearInMeans, Smooth: true, Regression: true, Offsets: true, Likelihood: true,
	bind: func(st *Statistic) (Estimator, error) { return newGLM(st, models.Poisson, asCount) },
}

func asCount(table *arrowio.Table, e *formula.Expr) ([]variate, error) {
	v, err := frame.Eval(table, e)
	if err != nil {
		return nil, err
	}
	return boundedOutcome(table, e, v, math.Inf(1), "a count or a rate")
}
