package analysis

import (
	"fmt"
	"slices"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
)

// Conditional means are valid only for smooth functions of statistics that are
// linear in the imputed variable (Schafer and Schenker 2000, section 4.3).

const useMultiple = "impute with --kind multiple"

// meanFilled returns the variable behind a column that holds conditional means, or nil.
func (r *run) meanFilled(column string) *release.Variable {
	if v := r.imputed(column); r.manifest.Kind == release.Mean && v != nil && (v.Fit != nil || len(v.Classes) > 0) {
		return v
	}
	return nil
}

// checkMeanFilled refuses what a mean release cannot support.
func (r *run) checkMeanFilled() error {
	if r.manifest.Kind != release.Mean {
		return nil
	}
	for _, name := range r.options.Design.Columns() {
		if r.meanFilled(name) != nil {
			return fmt.Errorf("%q holds conditional means, so it cannot describe the design; name another column", name)
		}
	}
	for _, q := range r.queries {
		conditions := []*formula.Expr{q.where}
		for _, name := range q.by {
			conditions = append(conditions, formula.Name(name))
		}
		for _, e := range q.estimands {
			for _, st := range e.statistics {
				conditions = append(conditions, st.where)
				if err := r.checkStatistic(st); err != nil {
					return err
				}
			}
		}
		for _, condition := range conditions {
			if at := r.firstFilled(condition); at != nil {
				return at.Errorf("a mean release cannot support a domain defined by %q: for its filled rows it holds expected values, which do not say which domain a row is in; %s", at.Word, useMultiple)
			}
		}
	}
	return nil
}

func (r *run) firstFilled(e *formula.Expr) *formula.Expr {
	if e == nil {
		return nil
	}
	references := e.References()
	if i := slices.IndexFunc(references, func(column *formula.Expr) bool { return r.meanFilled(column.Word) != nil }); i >= 0 {
		return references[i]
	}
	return nil
}

func (r *run) checkStatistic(st *statistic) error {
	for _, predictor := range st.terms.Used() {
		if at := r.firstFilled(predictor); at != nil {
			return at.Errorf("a mean release cannot support %q as a predictor: a regression is not linear in its predictors, and expected values would bias it; %s", at.Word, useMultiple)
		}
	}
	for _, arg := range st.args {
		at := r.firstFilled(arg)
		if at == nil {
			continue
		}
		if st.isQuantile() {
			return st.call.Errorf("a mean release cannot support a quantile of %q: it is not a smooth function of totals, and expected values are too close together; %s", at.Word, useMultiple)
		}
		if st.call.Is(formula.Call, "prop", "total", "logit") && r.hasClasses(classColumn(arg)) {
			continue
		}
		if err := r.checkLinear(arg); err != nil {
			return err
		}
		if st.call.Word == "prop" && !isCondition(arg) {
			return arg.Errorf("a mean release cannot support the classes of %s: %q is filled with expected values, which fall in no class; %s", arg, at.Word, useMultiple)
		}
	}
	return nil
}

func isCondition(e *formula.Expr) bool {
	return e.Bare().Is(formula.Binary, "==", "!=", "%in%", "&", "|") || e.Bare().Is(formula.Unary, "!")
}

// hasClasses reports whether e is a variable whose class probabilities are in the release.
func (r *run) hasClasses(e *formula.Expr) bool {
	if e = e.Bare(); e.Kind != formula.Column {
		return false
	}
	v := r.meanFilled(e.Word)
	return v != nil && v.Name == e.Word && len(v.Classes) > 0
}

// checkLinear returns an error unless e is linear in the filled values, or in
// the indicators of their classes.
func (r *run) checkLinear(e *formula.Expr) error {
	var filled []int // the arguments that depend on filled values
	for i, arg := range e.Args {
		if r.firstFilled(arg) != nil {
			filled = append(filled, i)
		}
	}
	switch {
	case e.Kind == formula.Column:
		if v := r.meanFilled(e.Word); v != nil && v.Name != e.Word {
			return e.Errorf("%q holds the probabilities of a class of %q; estimate prop(%s) instead", e.Word, v.Name, formula.Quote(v.Name))
		}
	case len(filled) == 0:
	case e.Kind == formula.Paren, e.Kind == formula.Unary, e.Is(formula.Call, "I"), e.Is(formula.Binary, "+", "-"):
	case e.Is(formula.Binary, "*", "&", "|") && len(filled) == 1:
	case e.Is(formula.Binary, "/") && slices.Equal(filled, []int{0}):
	case e.Is(formula.Call, "ifelse") && (filled[0] > 0 || len(filled) == 1):
	case e.Is(formula.Binary, "==", "!=", "%in%") && len(filled) == 1 && r.hasClasses(e.Args[filled[0]]):
	default:
		at, remedy := r.firstFilled(e), useMultiple
		if r.hasClasses(at) {
			remedy = "compare it with a class by ==, or " + useMultiple
		}
		return e.Errorf("a mean release cannot support %s: it is not linear in %q, and a function of an expected value is not the expected value of the function; %s", e, at.Word, remedy)
	}
	for _, i := range filled {
		if err := r.checkLinear(e.Args[i]); err != nil {
			return err
		}
	}
	return nil
}
