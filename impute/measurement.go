package impute

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/frame"
)

// Measurement error (Reiter and Raghunathan 2007, section 4): the true values are missing
// wherever they were not validated.

// validationColumn marks the rows of an external sample that is released.
const validationColumn = "validation_row"

// withValidation gives the table the columns that only the validation sample has, and
// then that sample's rows unless they are withheld, with the factors that it put on their weights.
func withValidation(table *arrowio.Table, plan Plan) (*arrowio.Table, Plan, *release.WeightFactors, error) {
	sample := plan.Validation
	switch {
	case sample == nil && plan.Withhold:
		return nil, plan, nil, fault.New(fault.MissingOption, "validation",
			"there is no validation sample to withhold; name its file with %s", fault.Option("validation"))
	case sample == nil:
		return table, plan, nil, nil
	}
	truths := slices.DeleteFunc(sample.Names(), func(name string) bool {
		return table.Has(name) || len(plan.Variables) > 0 && !plan.names(name) || slices.Contains(plan.Exclude, name)
	})
	if len(plan.Variables) == 0 {
		if len(truths) != 1 {
			return nil, plan, nil, fault.New(fault.MissingOption, "model",
				"%s has %d columns that %s lacks, so it is not clear which is the true value; say so, as in %s",
				sample.Source(), len(truths), table.Source(), fault.Set("model", "truth ~ measure + x"))
		}
		plan.Variables = []Variable{{Name: truths[0]}}
	}
	plan.ImputeRest = false
	table, err := padded(table, sample, truths)
	if err != nil || plan.Withhold {
		return table, plan, nil, err
	}
	plan.Exclude = append(slices.Clip(plan.Exclude), validationColumn)
	both, err := joined(table, sample, plan.Design)
	if err != nil {
		return nil, plan, nil, err
	}
	both, factors, err := shareWeights(both, table.Rows(), plan.Design)
	return both, plan, factors, err
}

// joined puts the validation rows below the table's, and marks them.
func joined(table, sample *arrowio.Table, design survey.Spec) (*arrowio.Table, error) {
	if err := sample.Require(design.Columns()...); err != nil {
		return nil, fault.New(fault.UnknownColumn, "withhold_validation",
			"released validation rows join the sample, so they need its design, or %s: %w", fault.Option("withhold_validation"), err)
	}
	both, err := appended(table, sample)
	if err != nil {
		return nil, err
	}
	marks := slices.Concat(make([]float64, table.Rows()), slices.Repeat([]float64{1}, sample.Rows()))
	return target.Extend(both, arrowio.Booleans(validationColumn, marks))
}

// padded adds some of another table's columns, with every cell null.
func padded(table, other *arrowio.Table, names []string) (*arrowio.Table, error) {
	nulls, err := other.Select(names...)
	if err == nil {
		nulls, err = nulls.Take(slices.Repeat([]int32{-1}, table.Rows()))
	}
	if err != nil {
		return nil, err
	}
	return table.Beside(nulls)
}

// appended adds another table's rows, null in the columns that it lacks.
func appended(table, other *arrowio.Table) (*arrowio.Table, error) {
	below, err := padded(other, table, slices.DeleteFunc(table.Names(), other.Has))
	if err == nil {
		below, err = below.Select(table.Names()...)
	}
	if err != nil {
		return nil, err
	}
	return arrowio.Stack(table, below)
}

// withhold fits to the validation rows and releases only the others, with r tables to
// each draw of the parameters (Reiter 2008).
func withhold(ctx context.Context, table *arrowio.Table, plan Plan, options Options) (*release.Release, error) {
	both, err := withWithheldRows(table, plan)
	if err != nil {
		return nil, err
	}
	inner := plan // The validation sample has no design, and may lack other columns.
	inner.Design = survey.Spec{}
	inner.Exclude = present(both, plan.Exclude)
	inner.Categorical = present(both, plan.Categorical)
	im, err := prepare(ctx, input{table: both, weights: slices.Repeat([]float64{1}, both.Rows())}, inner, options)
	if err != nil {
		return nil, err
	}
	manifest := im.manifest(inner)
	manifest.Rows = table.Rows()
	manifest.Design = plan.Design
	var filled []string
	for i, v := range manifest.Variables {
		if !plan.names(v.Name) {
			return nil, target.Error(both, fault.Unsupported, "withhold_validation",
				"%q has missing values, and no rule covers both those and a withheld sample; "+
					"leave it out of the model, or release the validation rows", v.Name)
		}
		manifest.Variables[i].Observed = 0
		filled = append(filled, v.Name, release.FlagColumn(v.Name))
	}
	released := frame.Sequence(0, table.Rows())
	return newRelease(manifest, func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		nest, _ := placeOf(number, plan.r())
		random := ownStreams(plan.Seed, number)
		random.Parameters = rng.New(plan.Seed, rng.Nest, nest)
		completed, log, err := im.impute(ctx, random, number)
		if err == nil {
			completed, err = frame.Subset(completed, filled, released)
		}
		if err == nil {
			completed, err = table.Beside(completed)
		}
		return completed, log, err
	})
}

// withWithheldRows stacks the table on the validation sample, in the columns that they share.
func withWithheldRows(table *arrowio.Table, plan Plan) (*arrowio.Table, error) {
	isObserved := func(value float64) bool { return !math.IsNaN(value) }
	for _, v := range plan.Variables {
		column, err := table.Column(v.Name)
		if err == nil && v.Derive == "" && slices.ContainsFunc(column.Values(), isObserved) {
			return nil, target.Error(table, fault.Unsupported, "withhold_validation",
				"%q is observed in some rows, and no rule mixes those with a withheld sample; "+
					"release the validation rows, or remove the column", v.Name)
		}
	}
	names := slices.DeleteFunc(present(plan.Validation, table.Names()), plan.Design.Describes)
	shared, err := table.Select(names...)
	if err != nil {
		return nil, err
	}
	return appended(shared, plan.Validation)
}

// present returns those of the names that are columns of the table.
func present(table *arrowio.Table, names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !table.Has(name) })
}
