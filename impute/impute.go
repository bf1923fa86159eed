// Package impute fits models to the incomplete variables of a table and makes a
// release from them.
package impute

import (
	"context"
	"fmt"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/parallel"
)

// Options controls how a plan is carried out, and never changes the result.
type Options struct {
	// Threads is zero for every core.
	Threads int
	// Progress, if set, is told how many models have been fitted. Those of chained
	// equations are fitted as the release's tables are made.
	Progress func(done, total int)
}

// Run checks the plan, fits the models that all imputations share, and returns the
// release in memory. Each of its tables is made when it is asked for, from the
// input, which must stay open until then.
func Run(ctx context.Context, table *arrowio.Table, plan Plan, options Options) (*release.Release, error) {
	if err := plan.Check(); err != nil {
		return nil, err
	}
	// A design that cannot be analyzed should fail now, not in the analyst's hands.
	design, err := survey.New(table, plan.Design)
	if err != nil {
		return nil, err
	}
	j := &job{table: table, plan: plan, threads: options.Threads, weights: design.Weights(), byName: map[string]*target{}}
	for _, stage := range []func(context.Context) error{j.chooseVariables, j.findRows, j.chooseFamilies, j.addFlags, j.choosePredictors, j.schedule} {
		if err := stage(ctx); err != nil {
			return nil, err
		}
	}
	j.step = parallel.Counter(j.countFits(), options.Progress)
	if err := j.fitShared(ctx); err != nil {
		return nil, err
	}
	j.warnOfLooks()

	maker := j.runChain
	if plan.kind() == release.Mean {
		if maker, err = j.fillWithMeans(); err != nil {
			return nil, err
		}
	}
	return release.New(j.manifest(), maker)
}

// job is one run of a plan on a table.
type job struct {
	plan    Plan
	threads int
	weights []float64
	step    func() // reports a fit
	// table is the input, with missing codes made missing and the release's columns added.
	table *arrowio.Table

	targets    []*target // in the order of their visits
	byName     map[string]*target
	pool       *columnPool
	groups     []string // labels; one, empty, without Plan.By
	chained    bool     // whether some variable feeds back into another
	iterations int
	builder    *frame.Builder // holds the predictors that no chain changes
	pilot      *chain
	warnings   warnings
}

type warnings []release.Warning

func (w *warnings) add(code, variable, format string, args ...any) {
	for _, earlier := range *w {
		if earlier.Code == code && earlier.Variable == variable {
			return
		}
	}
	*w = append(*w, release.Warning{Code: code, Variable: variable, Message: fmt.Sprintf(format, args...)})
}

func (j *job) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", j.table.Source(), fmt.Errorf(format, args...))
}

// extend adds new columns to the table, and refuses to overwrite any.
func (j *job) extend(columns ...*arrowio.Column) (err error) {
	for _, column := range columns {
		if j.table.Has(column.Name()) {
			return j.errorf("the release needs to add a column %q, and there is one already; rename it", column.Name())
		}
	}
	j.table, err = j.table.With(columns...)
	return err
}

func (j *job) addFlags(context.Context) error {
	flags := make([]*arrowio.Column, len(j.targets))
	for i, t := range j.targets {
		flags[i], _ = t.flag(nil)
	}
	return j.extend(flags...)
}

func (j *job) manifest() release.Manifest {
	m := release.Manifest{
		Kind: j.plan.kind(), M: j.plan.m(), R: 1, Seed: j.plan.Seed, Rows: j.table.Rows(),
		Design: j.plan.Design, Categorical: j.plan.Categorical, By: j.plan.By,
	}
	if m.Kind != release.Mean {
		m.Iterations = j.iterations
	}
	if m.Kind == release.Multiple && m.M == 1 {
		j.warnings.add("single-imputation", "", "one imputation cannot show the uncertainty due to missing data; use m of at least 2, or --kind mean")
	}
	for _, t := range j.targets {
		m.Variables = append(m.Variables, t.record)
	}
	m.Warnings = j.warnings
	return m
}
