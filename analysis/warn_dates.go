package analysis

import (
	"fmt"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/table/temporal"
)

// dateWarnings says what the numbers are wherever a date or time is estimated on as a count.
func dateWarnings(table *arrowio.Table, p *plan, estimates []Estimate) (w warnings) {
	for _, q := range p.queries {
		for _, e := range q.estimands {
			for _, counted := range countedIn(e, p.categorical) {
				if scale := frame.ScaleIn(table, counted); scale.IsTime() {
					w.add("date-units", "%s counts %s in %s%s", e.Text, counted, scale.Counts(), asTime(e, scale, estimates))
				}
			}
		}
	}
	return w
}

// countedIn lists the expressions that an estimand takes as quantities, not as classes.
func countedIn(e *estimator.Estimand, categorical []string) (counted []*formula.Expr) {
	for _, st := range e.Statistics {
		if st.Classes != estimator.EachValue {
			counted = append(counted, st.Args...)
		}
		for _, predictor := range st.Predictors.Used() {
			if !predictor.Is(formula.Column, categorical...) {
				counted = append(counted, predictor)
			}
		}
	}
	return counted
}

// asTime ends the warning with the first estimate as a date or time, if it is one.
func asTime(e *estimator.Estimand, scale temporal.Scale, estimates []Estimate) string {
	at := slices.IndexFunc(estimates, func(estimate Estimate) bool { return estimate.Estimand == e.Text })
	if at < 0 || scale.Kind == temporal.Duration || !e.Expr.Is(formula.Call, "mean", "median", "quantile") {
		return ""
	}
	value := estimates[at].Estimate
	return fmt.Sprintf(", so %.1f is %s; to count from elsewhere, subtract a value such as %q",
		value, scale.Brief(value), scale.Example())
}
