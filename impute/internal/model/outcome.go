package model

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/search"
	"github.com/mi/mi/internal/support"
)

// Outcome is a variable y whose regression is curved in an incomplete x, or has an interaction with it.
// No regression of x on y has the right shape then: given y = x² + e, x has two modes. So x is proposed
// from its model without y, and accepted in proportion to y's likelihood (Bartlett, Seaman, White and
// Carpenter 2015). Both models are fitted to all rows, with x as it is imputed.
type Outcome struct {
	Name     string
	Proposal *Model

	covariate     string
	formula       string
	scale         *support.Scaled
	terms, spread formula.Terms
	// forms are the functions of x in the terms. Each is there as a column of its own name, so that
	// its coefficient in each row can be read off by setting it to 1.
	forms []search.Form
}

func formColumn(f search.Form) string { return "(" + f.String() + ")" }

func (o *Outcome) setRegression(f factoring, observed *arrowio.Table) error {
	column, err := observed.Column(o.Name)
	if err != nil {
		return err
	}
	known := slices.DeleteFunc(slices.Clone(column.Values()), math.IsNaN)
	o.scale = support.Of(known).On(f.outcome.scale.Scale())
	predictors, terms := append(slices.Clip(f.rest), f.x), f.outcome.fit.Terms
	o.formula = formula.Quote(o.Name) + " ~ " + search.Formula(predictors, terms, search.Form.String)
	o.terms, err = formula.ParseTerms("y ~ " + search.Formula(predictors, terms, func(form search.Form) string {
		if form.Predictor != f.x {
			return form.String()
		}
		if !slices.Contains(o.forms, form) {
			o.forms = append(o.forms, form)
		}
		return formula.Quote(formColumn(form))
	}))
	if err == nil {
		o.spread, err = spreadTerms(f.outcome.spread)
	}
	return err
}

// Likelihood fits the outcome's regression to some rows, and returns its likelihood in others as a
// function of x. It draws the parameters unless r is nil.
func (o *Outcome) Likelihood(ctx context.Context, table *arrowio.Table, builder *frame.Builder, fitted, rows []int32,
	r *rand.Rand, threads int,
) (l sampler.Likelihood, err error) {
	x, err := table.Column(o.covariate)
	if err != nil {
		return l, err
	}
	y, err := table.Column(o.Name)
	if err != nil {
		return l, err
	}
	evaluate := func(valuesOf func(k int) []float64) (sampler.Predictors, error) {
		var columns []*arrowio.Column
		for k, form := range o.forms {
			columns = append(columns, arrowio.Floats(formColumn(form), valuesOf(k)))
		}
		extended, err := table.With(columns...)
		if err != nil {
			return sampler.Predictors{}, err
		}
		return matrices(ctx, builder.Fork(extended), o.terms, o.spread, threads)
	}
	if err := builder.Load(ctx, o.fixedVariables(table), threads); err != nil { // Once, for all the forks.
		return l, err
	}
	data := sampler.Data{Y: mapped(y.Values(), o.scale.Score), Rows: fitted}
	if data.Predictors, err = evaluate(func(k int) []float64 { return mapped(x.Values(), o.forms[k].At) }); err != nil {
		return l, err
	}
	if r != nil { // A search, which draws nothing, has only some of the rows.
		data.Clusters = o.Proposal.Spec.Clusters
	}
	fit, err := sampler.NewLocationScale(ctx, data, nil, sampler.Options{Threads: threads, Approximate: true})
	if err != nil {
		return l, err
	}
	drawn, err := fit.Draw(ctx, r)
	if err != nil {
		return l, err
	}
	sds, err := drawn.SDs(data.Predictors, rows)
	if err != nil {
		return l, err
	}
	// means[k] has form k at 1 and the others at 0; the last has them all at 0.
	zeros, ones := make([]float64, table.Rows()), slices.Repeat([]float64{1}, table.Rows())
	means := make([][]float64, len(o.forms)+1)
	for unit := range means {
		at, err := evaluate(func(k int) []float64 {
			if k == unit {
				return ones
			}
			return zeros
		})
		if err == nil {
			means[unit], err = drawn.Means(at, rows)
		}
		if err != nil {
			return l, err
		}
	}
	return newLikelihood(o.forms, frame.Gather(data.Y, rows), means, sds), nil
}

// fixedVariables are those of the regression that the table has as they are.
func (o *Outcome) fixedVariables(table *arrowio.Table) []*formula.Expr {
	return slices.DeleteFunc(slices.Concat(o.terms.Used(), o.spread.Used()), func(e *formula.Expr) bool {
		return !table.Has(e.Columns()[0])
	})
}

// newLikelihood standardizes each row, so that its residual is y − Σₖ slopeₖ·formₖ(x).
func newLikelihood(forms []search.Form, y []float64, means [][]float64, sds []float64) sampler.Likelihood {
	slopes, base := means[:len(forms)], means[len(forms)]
	for _, column := range append(slices.Clip(slopes), y) {
		floats.Sub(column, base)
		floats.Div(column, sds)
	}
	return sampler.Likelihood{
		Linear: func(rows []int32, values []float64) ([]float64, error) {
			etas := make([]float64, len(rows))
			for k, form := range forms {
				for j, i := range rows {
					etas[j] += slopes[k][i] * form.At(values[j])
				}
			}
			return etas, nil
		},
		Log:  func(i int32, eta float64) float64 { return -(y[i] - eta) * (y[i] - eta) / 2 },
		Peak: func(i int32) float64 { return y[i] },
	}
}
