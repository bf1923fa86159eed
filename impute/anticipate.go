package impute

import (
	"slices"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Analysis is one that the release is meant for.
type Analysis struct {
	// Estimands and By are as in a request for an analysis.
	Estimands []string
	By        []string
}

// anticipated returns the statistics of the plan's analyses. Any that is in error is left for its analysis to report.
func (p Plan) anticipated(set *target.Set) (statistics []model.Anticipated) {
	if !p.isOrdinary() || p.Defaults == DefaultsLinear {
		return nil
	}
	for _, a := range p.Analyses {
		for _, text := range a.Estimands {
			estimand, err := estimator.Parse(text)
			if err != nil || frame.Require(set.Table, estimand.Expr) != nil || set.Table.Require(a.By...) != nil {
				continue
			}
			for _, st := range estimand.Statistics {
				if st.Regression || len(a.By) > 0 {
					statistics = append(statistics, anticipate(st, a.By))
				}
			}
		}
	}
	return statistics
}

func anticipate(st *estimator.Statistic, by []string) model.Anticipated {
	var a model.Anticipated
	a.Outcomes, a.Predictors, a.By = st.Args, st.Predictors, by
	isSurv := func(e *formula.Expr) bool { return e.Bare().Is(formula.Call, "Surv") }
	a.Survival = slices.ContainsFunc(st.Call.Args, func(arg *formula.Expr) bool {
		return isSurv(arg) || slices.ContainsFunc(arg.Args, isSurv)
	})
	return a
}
