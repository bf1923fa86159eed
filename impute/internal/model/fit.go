package model

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// Evaluate builds the predictors, in the form that the model's family takes.
func (m *Model) Evaluate(ctx context.Context, builder *frame.Builder, threads int) (x sampler.Predictors, err error) {
	if m.Spec.Family.Traits().Selects {
		effects, err := builder.MainEffects(ctx, m.Terms.Used(), threads)
		return sampler.Predictors{Features: slices.Concat(effects...)}, err
	}
	x, err = matrices(ctx, builder, m.Terms, m.Spread, threads)
	if err != nil {
		return x, err
	}
	x.Variances = m.Variances
	x.Clusters, err = m.randomDesign(ctx, builder)
	return x, err
}

func matrices(ctx context.Context, builder *frame.Builder, mean, spread formula.Terms, threads int) (x sampler.Predictors, err error) {
	if x.Matrix, err = builder.Matrix(ctx, mean, threads); err == nil && len(spread.Products) > 0 {
		x.Spread, err = builder.Matrix(ctx, spread, threads)
	}
	return x, err
}

// Data returns what a group's model is fitted to. Under the weights of a resample it leaves out
// the rows that the resample lacks, unless it lacks nearly all.
func (m *Model) Data(g target.Group, x sampler.Predictors, resample []float64) sampler.Data {
	data := sampler.Data{Predictors: x, Y: m.Column.Values(), Rows: g.Observed, Memo: m.memos[g.Label]}
	if m.InLargeSet { // A memo takes five times the memory of its column.
		data.Memo = nil
	}
	if resample == nil {
		return data
	}
	rows := slices.DeleteFunc(slices.Clone(g.Observed), func(row int32) bool { return resample[row] == 0 })
	if len(rows) > 0 && (x.Matrix == nil || len(rows) > len(x.Matrix.Names())) {
		data.Rows, data.Weights = rows, resample
		data.Memo = nil // It is of other rows.
	}
	return data
}

// Fit fits a group's model.
func (m *Model) Fit(ctx context.Context, g target.Group, x sampler.Predictors, resample []float64, options sampler.Options) (sampler.Fit, error) {
	fit, err := sampler.New(ctx, m.Spec, m.Data(g, x, resample), options)
	switch {
	case errors.Is(err, models.ErrTooFewRows):
		return nil, fault.New(fault.CannotFit, "predictors",
			"the model for %q%s: %w; give it fewer predictors, or none so that they are selected", m.Name, g.Within(), err)
	case err != nil:
		return nil, fault.New(fault.CannotFit, "", "the model for %q%s: %w", m.Name, g.Within(), err)
	}
	return fit, nil
}

// blame says in which model's choice an error arose.
func (m *Model) blame(table *arrowio.Table, err error) error {
	if err == nil {
		return nil
	}
	return fault.Default(fault.CannotFit, target.Within(table, fmt.Errorf("choosing the model for %q: %w", m.Name, err)))
}
