package impute

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/suggest"
)

// columnPool sorts the columns that defaults may draw on.
type columnPool struct {
	complete, incomplete, empty []string
	coefficients                int // that the complete ones need
	strata                      int
}

func (j *job) surveyColumns(ctx context.Context) (*columnPool, error) {
	design := j.plan.Design
	names := slices.DeleteFunc(j.table.Names(), func(name string) bool {
		unmodelled := (name == design.PSU || name == design.FPC) && name != design.Strata && name != design.Weights
		return unmodelled || slices.Contains(j.plan.Exclude, name)
	})
	if err := j.table.Load(ctx, j.threads, names...); err != nil {
		return nil, err
	}
	pool := &columnPool{coefficients: 1}
	var unusable []string
	for _, name := range names {
		column, err := j.table.Column(name)
		if err != nil {
			return nil, err
		}
		distinct := len(frame.FactorOf(column.Values()).Values)
		switch {
		case name == design.Strata:
			pool.strata = distinct
		case column.Type() == arrowio.Other || name != design.Weights && looksLikeIdentifier(column, distinct):
			unusable = append(unusable, name)
		case distinct == 0:
			pool.empty = append(pool.empty, name)
		case firstMissing(column) >= 0:
			pool.incomplete = append(pool.incomplete, name)
		case distinct > 1:
			pool.complete = append(pool.complete, name)
			if pool.coefficients++; j.isCategorical(column) {
				pool.coefficients += distinct - 2
			}
		}
	}
	if len(unusable) > 0 {
		j.warn("unused-column", "", "passed through, neither imputed nor used as predictors, because they look like identifiers, free text or dates: %s; name one in a model to use it",
			suggest.List(unusable))
	}
	return pool, nil
}

// looksLikeIdentifier spots text that is mostly distinct, and row numbers.
func looksLikeIdentifier(column *arrowio.Column, distinct int) bool {
	const fewestToJudge = 20
	observed := 0
	for _, value := range column.Values() {
		if !math.IsNaN(value) {
			observed++
		}
	}
	switch {
	case distinct < fewestToJudge:
		return false
	case column.Type() == arrowio.Category:
		return 2*distinct > observed && frame.VectorOf(column).StrayWord(formula.Name(column.Name())) == nil
	}
	return column.Type() == arrowio.Integer && distinct == column.Len() && slices.IsSorted(column.Values())
}

// rowsPerCoefficient is the usual rule of thumb for what a regression can bear.
const rowsPerCoefficient = 10

// defaultPredictors is every usable complete column, the weight among them, and
// the strata where the data can bear them.
func (j *job) defaultPredictors(t *target, pool *columnPool) *formula.Expr {
	name := t.column.Name()
	others := func(names []string) []string {
		return slices.DeleteFunc(slices.Clone(names), func(other string) bool { return other == name })
	}
	if left := others(pool.incomplete); len(left) > 0 && t.family != constant {
		j.warn("incomplete-predictors", name, "%q was imputed without %s, which have missing values of their own; its relationships with them will be understated", name, suggest.List(left))
	}
	predictors := formula.Sum(others(pool.complete))
	if pool.strata < 2 {
		return predictors
	}
	information := len(t.observed)
	if t.family == Logistic { // The rarer class is what counts.
		first := 0
		for _, value := range t.column.Values() {
			if value == t.distinct[0] {
				first++
			}
		}
		information = min(first, information-first)
	}
	if information < rowsPerCoefficient*(pool.coefficients+pool.strata-1) {
		return predictors
	}
	strata := &formula.Expr{Kind: formula.Call, Word: "factor", Args: []*formula.Expr{formula.Name(j.plan.Design.Strata)}}
	return &formula.Expr{Kind: formula.Binary, Word: "+", Args: []*formula.Expr{predictors, strata}}
}
