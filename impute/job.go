package impute

import (
	"context"
	"fmt"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kernel"
	"github.com/mi/mi/internal/parallel"
)

// prepare settles the models, and fits those that all imputations share.
func (j *job) prepare(ctx context.Context) error {
	j.byName, j.extremes = map[string]*target{}, map[string]kernel.Extremes{}
	for _, stage := range []func(context.Context) error{
		j.chooseVariables, j.findRows, j.chooseFamilies, j.addFlags, j.choosePredictors, j.schedule, j.checkSchedule,
	} {
		if err := stage(ctx); err != nil {
			return err
		}
	}
	j.step = parallel.Counter(j.countFits(), j.progress)
	if err := j.fitShared(ctx); err != nil {
		return err
	}
	j.warnOfLooks()
	return nil
}

// job is one run of a plan on a table.
type job struct {
	plan    Plan
	threads int
	design  *survey.Design
	weights []float64
	// population, if set, weighs the rows in every fit, and no parameters are drawn.
	population []float64
	synthetic  bool // whether the cells to fill are copies of observed ones
	repeated   bool // whether an earlier nest's job has been audited
	progress   func(done, total int)
	step       func() // reports a fit
	// table is the input, with missing codes made missing and the release's columns added.
	table *arrowio.Table

	targets    []*target // in the order of their visits
	byName     map[string]*target
	extremes   map[string]kernel.Extremes // of some columns that are finite throughout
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
		Kind: j.plan.kind(), M: j.plan.Imputations(), R: j.plan.r(), Seed: &j.plan.Seed, Rows: j.table.Rows(),
		Design: j.plan.Design, Categorical: j.plan.Categorical, By: j.plan.By, FirstStage: j.plan.FirstStage, Bootstrap: j.plan.Bootstrap,
	}
	if m.Kind != release.Mean {
		m.Iterations = j.iterations
	}
	if !j.plan.needsLikelihood() && m.M == 1 {
		j.warnings.add("single-imputation", "", "one imputation cannot show the uncertainty due to missing data; use m of at least 2, or --kind mean")
	}
	for _, t := range j.targets {
		m.Variables = append(m.Variables, t.record)
	}
	m.Warnings = j.warnings
	return m
}
