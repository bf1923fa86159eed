package impute

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/suggest"
)

// resolve settles the variables, families and formulas, and finds every mistake
// in the plan before any model is fitted.
func (j *job) resolve(ctx context.Context) ([]*target, error) {
	if err := j.table.Require(slices.Concat(j.plan.Categorical, j.plan.Exclude)...); err != nil {
		return nil, err
	}
	variables := slices.Clone(j.plan.Variables)
	rest := j.plan.Rest || len(variables) == 0
	var (
		pool *columnPool
		err  error
	)
	if rest || slices.ContainsFunc(variables, func(v Variable) bool { return v.Predictors == "" }) {
		if pool, err = j.surveyColumns(ctx); err != nil {
			return nil, err
		}
	}
	if rest {
		variables = j.addRest(variables, pool)
	}
	// The table's order, so that the order of flags or keys cannot change a draw.
	names := j.table.Names()
	slices.SortStableFunc(variables, func(a, b Variable) int { return slices.Index(names, a.Name) - slices.Index(names, b.Name) })
	targets := make([]*target, len(variables))
	for i, v := range variables {
		if targets[i], err = j.resolveVariable(ctx, v, pool); err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(targets, func(t *target) bool { return len(t.missing) > 0 }) {
		j.warn("nothing-imputed", "", "there were no missing values to impute; if the file uses codes such as -9 for them, make those cells empty")
	}
	return targets, nil
}

func (j *job) addRest(variables []Variable, pool *columnPool) []Variable {
	named := func(name string) bool {
		return slices.ContainsFunc(variables, func(v Variable) bool { return v.Name == name })
	}
	for _, name := range pool.incomplete {
		if !named(name) {
			variables = append(variables, Variable{Name: name})
		}
	}
	if len(pool.empty) > 0 {
		j.warn("nothing-observed", "", "passed through without being imputed, because nothing in them is observed: %s", suggest.List(pool.empty))
	}
	return variables
}

func (j *job) resolveVariable(ctx context.Context, v Variable, pool *columnPool) (*target, error) {
	column, err := j.table.Column(v.Name)
	if err != nil {
		return nil, err
	}
	if column.Type() == arrowio.Other {
		return nil, j.errorf("%q is not numbers, text or true/false, so it cannot be imputed; convert it or leave it out", v.Name)
	}
	t, err := j.newTarget(column)
	if err != nil {
		return nil, err
	}
	if len(t.observed) == 0 {
		return nil, j.errorf("%q has no observed values to learn from; leave it out", v.Name)
	}
	if err := j.chooseFamily(t, v.Family); err != nil {
		return nil, err
	}
	var predictors *formula.Expr
	if v.Predictors == "" {
		predictors = j.defaultPredictors(t, pool)
	} else if predictors, err = j.writtenPredictors(v); err != nil {
		return nil, err
	}
	if t.terms, err = formula.Expand(predictors); err != nil {
		return nil, err
	}
	if err := j.checkPredictors(ctx, t); err != nil {
		return nil, err
	}
	if t.family == constant {
		predictors = formula.Sum(nil)
	}
	t.record.Formula = formula.Quote(v.Name) + " ~ " + predictors.String()
	return t, nil
}

func (j *job) writtenPredictors(v Variable) (*formula.Expr, error) {
	// Parsed whole, so that an error shows the formula as the user knows it.
	model, err := formula.Parse(formula.Quote(v.Name) + " ~ " + v.Predictors)
	if err != nil {
		return nil, err
	}
	if model.Args[0].Kind != formula.Column {
		return nil, model.Errorf("a model has only one ~")
	}
	if err := frame.Require(j.table, model); err != nil {
		return nil, err
	}
	others := slices.DeleteFunc(j.table.Names(), func(name string) bool { return name == v.Name || slices.Contains(j.plan.Exclude, name) })
	return model.Args[1].WithDot(others), nil
}

func (j *job) checkPredictors(ctx context.Context, t *target) error {
	name := t.column.Name()
	if err := j.table.Load(ctx, j.threads, t.terms.Columns()...); err != nil {
		return err
	}
	for _, variable := range t.terms.Used() {
		for _, reference := range variable.References() {
			column, err := j.table.Column(reference.Word)
			switch {
			case err != nil:
				return err
			case reference.Word == name:
				return reference.Errorf("%q cannot predict itself; remove it from its predictors", name)
			case slices.Contains(j.plan.Exclude, reference.Word):
				return reference.Errorf("%q is both a predictor of %q and excluded; choose one", reference.Word, name)
			}
			if row := firstMissing(column); row >= 0 {
				return reference.Errorf("%s: %q, a predictor of %q, is itself missing in row %d; predictors must be complete, so leave it out of the model",
					j.table.Source(), reference.Word, name, row+1)
			}
		}
	}
	return nil
}

func firstMissing(column *arrowio.Column) int {
	if !math.IsNaN(floats.Sum(column.Values())) {
		return -1
	}
	return slices.IndexFunc(column.Values(), math.IsNaN)
}
