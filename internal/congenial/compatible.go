package congenial

import (
	"slices"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
)

// likelihoodsOf returns the regressions by which a variable's draws were weighed.
func (d derivations) likelihoodsOf(v *release.Variable) (all []relations) {
	for _, text := range v.Likelihoods {
		call, err := formula.Parse(text)
		if err != nil || len(call.Args) != 1 {
			continue
		}
		outcome, predictors, err := call.Args[0].Split()
		if err != nil {
			continue
		}
		if terms, err := formula.Expand(predictors); err == nil {
			all = append(all, d.relationsOf(Analysis{Outcomes: []*formula.Expr{outcome}, Predictors: terms}))
		}
	}
	return all
}

// compatibleGap is for an analysis of an outcome whose likelihood weighed the variable's draws. They follow
// the terms of that regression, and no others. It reports false if there is no such outcome.
func (d derivations) compatibleGap(v *release.Variable, r relations, isQuantity func(column string) bool) (Gap, bool) {
	for _, likelihood := range d.likelihoodsOf(v) {
		if len(r.outcomes) == 0 || len(omitted(columnsOf(r.outcomes...), columnsOf(likelihood.outcomes...))) > 0 {
			continue
		}
		own := model{Variable: &release.Variable{Name: r.outcomes[0][0].column}, terms: likelihood.predictors}
		own.columns, own.isQuantity = likelihood.columns, isQuantity
		return Gap{Variable: v, Columns: omitted(r.columns, own.columns), Terms: own.lacking(r)}, true
	}
	return Gap{}, false
}

// Needs returns the terms that a variable's model should have for an analysis, each as its factors.
// derived has the expression of each derived variable.
func Needs(a Analysis, derived map[string]*formula.Expr, variable string) (needed [][]string) {
	r := derivations(derived).relationsOf(a)
	if !slices.Contains(r.columns, variable) {
		return nil
	}
	for _, t := range r.needs(variable) {
		var factors []string
		for _, f := range t {
			factors = append(factors, f.text)
		}
		if len(factors) > 0 {
			needed = append(needed, factors)
		}
	}
	return needed
}
