package analysis

import (
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
)

// checkMeans refuses what conditional means cannot support: anything but a smooth function of statistics
// that are linear in the filled variable, or in its square (Schafer and Schenker 2000, sections 4.3 and 6.1).
func checkMeans(means condmean.Variables, queries []*query, design survey.Spec) error {
	if len(means) == 0 {
		return nil
	}
	for _, name := range design.Columns() {
		if means.Behind(name) != nil {
			return fault.New(fault.InvalidDesign, "",
				"%q holds conditional means, so it cannot describe the design; name another column", name)
		}
	}
	for _, q := range queries {
		conditions := append([]*formula.Expr{q.where}, q.standardVariables()...)
		for _, name := range q.by {
			conditions = append(conditions, formula.Name(name))
		}
		for _, e := range q.estimands {
			for _, st := range e.Statistics {
				conditions = append(conditions, st.Where)
				if err := checkStatistic(means, st); err != nil {
					return err
				}
			}
		}
		for _, condition := range conditions {
			if at := means.FirstIn(condition); at != nil {
				return condmean.Refuse(at, "a domain defined by %q: for its filled rows it holds expected values, "+
					"which do not say which domain a row is in; ", at.Word)
			}
		}
	}
	return nil
}

func checkStatistic(means condmean.Variables, st *estimator.Statistic) error {
	for _, predictor := range st.Predictors.Used() {
		if at := means.FirstIn(predictor); at != nil {
			return condmean.Refuse(at, "%q as a predictor: a regression is not linear in its predictors, "+
				"and expected values would bias it; ", at.Word)
		}
	}
	for _, arg := range st.Args {
		at := means.FirstIn(arg)
		if at == nil {
			continue
		}
		if st.Means == estimator.NotOnMeans {
			return condmean.Refuse(st.Call, "%s of %q: it is not a smooth function of totals, "+
				"and expected values are too close together; ", st.Subject(), at.Word)
		}
		if st.Classes != estimator.NoClasses && means.HasClasses(estimator.ClassColumn(arg)) {
			continue
		}
		if err := means.CheckLinear(arg); err != nil {
			return err
		}
		if st.Classes == estimator.EachValue && !isCondition(arg) {
			return condmean.Refuse(arg, "the classes of %s: %q is filled with expected values, "+
				"which fall in no class; ", arg, at.Word)
		}
	}
	return nil
}

func isCondition(e *formula.Expr) bool {
	return e.Bare().Is(formula.Binary, "==", "!=", "%in%", "&", "|") || e.Bare().Is(formula.Unary, "!")
}

// checkJoint refuses an estimand that needs the covariance of two variables that separate models filled.
func checkJoint(filling *condmean.Filling, queries []*query) error {
	for _, q := range queries {
		for _, e := range q.estimands {
			products := e.Find(func(st *estimator.Statistic) bool { return st.Means == estimator.QuadraticInMeans }) != nil
			if first, second, found := filling.Unrelated(e.Columns(), products); found {
				return condmean.Refuse(e.Expr, "an estimand of both %q and %q: they were filled by separate models, "+
					"so it lacks their covariance; estimate them one at a time, or ", first, second)
			}
		}
	}
	return nil
}
