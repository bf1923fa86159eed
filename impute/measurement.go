package impute

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
)

// Measurement error (Reiter and Raghunathan 2007, section 4): the true values are missing
// wherever they were not validated.

// validationColumn marks the rows of an external sample that is released.
const validationColumn = "validation_row"

// withValidation gives the table the columns that only the validation sample has, and
// then that sample's rows unless they are withheld.
func withValidation(table *arrowio.Table, plan Plan) (*arrowio.Table, Plan, error) {
	sample := plan.Validation
	if sample == nil && plan.Withhold {
		return nil, plan, errors.New("there is no validation sample to withhold; name its file with --validation")
	} else if sample == nil {
		return table, plan, nil
	}
	truths := slices.DeleteFunc(sample.Names(), func(name string) bool {
		named := slices.ContainsFunc(plan.Variables, func(v Variable) bool { return v.Name == name })
		return table.Has(name) || !named && len(plan.Variables) > 0 || slices.Contains(plan.Exclude, name)
	})
	if len(plan.Variables) == 0 && len(truths) != 1 {
		return nil, plan, fmt.Errorf("%s has %d columns that %s lacks, so it is not clear which is the true value; say so, as in --model 'truth ~ measure + x'", sample.Source(), len(truths), table.Source())
	} else if len(plan.Variables) == 0 {
		plan.Variables = []Variable{{Name: truths[0]}}
	}
	plan.ImputeRest = false
	table, err := padded(table, sample, truths)
	if err != nil || plan.Withhold {
		return table, plan, err
	}
	if err := sample.Require(plan.Design.Columns()...); err != nil {
		return nil, plan, fmt.Errorf("released validation rows join the sample, so they need its design, or --withhold-validation: %w", err)
	}
	if table.Has(validationColumn) {
		return nil, plan, fmt.Errorf("%s: the release needs to add a column %q, and there is one already; rename it", table.Source(), validationColumn)
	}
	marks := slices.Concat(make([]float64, table.Rows()), slices.Repeat([]float64{1}, sample.Rows()))
	if table, err = appended(table, sample); err == nil {
		table, err = table.With(arrowio.Booleans(validationColumn, marks))
	}
	plan.Exclude = append(slices.Clip(plan.Exclude), validationColumn)
	return table, plan, err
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
func (j *job) withhold(ctx context.Context) (_ *release.Release, err error) {
	input, design, sample := j.table, j.plan.Design, j.plan.Validation
	for _, v := range j.plan.Variables {
		if column, err := input.Column(v.Name); err == nil && v.Derive == "" && slices.ContainsFunc(column.Values(), func(value float64) bool { return !math.IsNaN(value) }) {
			return nil, j.errorf("%q is observed in some rows, and no rule mixes those with a withheld sample; release the validation rows, or remove the column", v.Name)
		}
	}
	shared, err := input.Select(slices.DeleteFunc(input.Names(), func(name string) bool { return !sample.Has(name) || design.Describes(name) })...)
	if err == nil {
		j.table, err = appended(shared, sample)
	}
	if err != nil {
		return nil, err
	}
	j.plan.Design, j.weights = survey.Spec{}, slices.Repeat([]float64{1}, j.table.Rows())
	j.plan.Exclude, j.plan.Categorical = slices.DeleteFunc(slices.Clone(j.plan.Exclude), j.lacks), slices.DeleteFunc(slices.Clone(j.plan.Categorical), j.lacks)
	if err := j.prepare(ctx); err != nil {
		return nil, err
	}
	manifest, own := j.manifest(), frame.Sequence(0, input.Rows())
	manifest.Rows, manifest.Design = input.Rows(), design
	var filled []string
	for i, t := range j.targets {
		if !slices.ContainsFunc(j.plan.Variables, func(v Variable) bool { return v.Name == t.Name }) {
			return nil, j.errorf("%q has missing values, and no rule covers both those and a withheld sample; leave it out of the model, or release the validation rows", t.Name)
		}
		filled, manifest.Variables[i].Observed = append(filled, t.Name, release.FlagColumn(t.Name)), 0
	}
	return release.New(manifest, func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		table, log, err := j.runChain(ctx, number)
		if err == nil {
			table, err = frame.Subset(table, filled, own)
		}
		if err == nil {
			table, err = input.Beside(table)
		}
		return table, log, err
	})
}

func (j *job) lacks(column string) bool { return !j.table.Has(column) }
