package estimator

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// logitOf is logistic regression. The outcome may be a probability, as a conditional mean is.
var logitOf = Descriptor{
	Name: "logit", Usage: "logit(y ~ x)", Arguments: 1,
	Scale: LogOdds, Classes: SecondOfTwo, Means: LinearInMeans, Smooth: true, Regression: true, Offsets: true, Likelihood: true,
	bind: func(st *Statistic) (Estimator, error) {
		if !st.Args[0].Is(formula.Binary, "~") {
			return nil, st.Call.Errorf(
				"logit() is a regression, as in logit(y ~ x); for the log odds of an estimate, write qlogis()")
		}
		return newGLM(st, models.Logistic, asEvent("logistic"))
	},
}

// asEvent evaluates the outcome of a binary model: a number from 0 to 1, a condition, or the second
// of two categories.
func asEvent(model string) condmean.Evaluation {
	return func(table *arrowio.Table, e *formula.Expr) ([]variate, error) {
		v, err := frame.Eval(table, e)
		if err != nil {
			return nil, err
		}
		if v.Kind != frame.Categories {
			return boundedOutcome(table, e, v, 1, "0 or 1; write the event as a condition, as in y == 2")
		}
		classes, err := asClasses(table, e)
		if err != nil {
			return nil, err
		}
		if len(classes) != 2 {
			return nil, invalidData(e, "%s has %d categories, and a %s outcome needs two; compare it with one of them",
				e, len(classes), model)
		}
		return classes[1:], nil
	}
}
