// Package impute fits models to the incomplete variables of a table and makes a
// release from them.
package impute

import (
	"context"
	"fmt"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/parallel"
)

// Options controls how a plan is carried out, and never changes the result.
type Options struct {
	// Threads is zero for every core.
	Threads int
	// Progress, if set, is told how many models have been fitted.
	Progress func(done, total int)
}

// Run fits the plan's models and returns the release, in memory. Its tables are
// made on demand from the input, which must stay open until they have been used.
func Run(ctx context.Context, table *arrowio.Table, plan Plan, options Options) (*release.Release, error) {
	if err := plan.Check(); err != nil {
		return nil, err
	}
	// A design that cannot be analyzed should fail now, not in the analyst's hands.
	if _, err := survey.New(table, plan.Design); err != nil {
		return nil, err
	}
	j := &job{table: table, plan: plan, threads: options.Threads}
	targets, err := j.resolve(ctx)
	if err != nil {
		return nil, err
	}
	step := parallel.Counter(len(targets), options.Progress)
	for _, t := range targets {
		if err := j.fit(ctx, t); err != nil {
			return nil, err
		}
		step()
	}

	fill := j.fillWithDraws
	if plan.kind() == release.Mean {
		fill = j.fillWithMeans
	}
	completed, err := fill(targets)
	if err != nil {
		return nil, err
	}
	manifest := release.Manifest{
		Kind: plan.kind(), M: plan.m(), R: 1, Seed: plan.Seed, Rows: table.Rows(),
		Design: plan.Design, Categorical: plan.Categorical, Warnings: j.warnings,
	}
	for _, t := range targets {
		manifest.Variables = append(manifest.Variables, t.record)
	}
	return release.New(manifest, completed)
}

// job is one run of a plan on a table.
type job struct {
	table    *arrowio.Table
	plan     Plan
	threads  int
	warnings []release.Warning
}

func (j *job) warn(code, variable, format string, args ...any) {
	j.warnings = append(j.warnings, release.Warning{Code: code, Variable: variable, Message: fmt.Sprintf(format, args...)})
}

func (j *job) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", j.table.Source(), fmt.Errorf(format, args...))
}

type completer = func(ctx context.Context, number int) (*arrowio.Table, error)

// extend adds new columns to a table, and refuses to overwrite any.
func (j *job) extend(table *arrowio.Table, columns ...*arrowio.Column) (*arrowio.Table, error) {
	for _, column := range columns {
		if table.Has(column.Name()) {
			return nil, j.errorf("the release needs to add a column %q, and there is one already; rename it", column.Name())
		}
	}
	return table.With(columns...)
}
