// Package impute fits models to the incomplete variables of a table and makes a
// release from them.
package impute

import (
	"context"
	"errors"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/stream"
)

// Options controls how a plan is carried out, and never changes the result.
type Options struct {
	// Threads is zero for every core.
	Threads int
	// Progress, if set, is told how many models have been fitted. Those of chained
	// equations are fitted as the release's tables are made.
	Progress func(done, total int)
}

// Run imputes or synthesizes. It checks the plan, fits the models that all imputations share, and returns the
// release in memory. Each of its tables is made when it is asked for, from the
// input, which must stay open until then.
func Run(ctx context.Context, table *arrowio.Table, plan Plan, options Options) (*release.Release, error) {
	if err := plan.Check(); err != nil {
		return nil, err
	}
	var err error
	if plan.Stream || stream.Worthwhile(table) {
		if made, err := runStreamed(ctx, table, plan, options); plan.Stream || !errors.Is(err, stream.ErrCannot) {
			return made, err
		}
	}
	if err := plan.checkMemory(table, options.Threads); err != nil {
		return nil, err
	}
	if plan.kind() == release.Measurement {
		if table, plan, err = withValidation(table, plan); err != nil {
			return nil, err
		}
	}
	// A design that cannot be analyzed should fail now, not in the analyst's hands.
	j := &job{table: table, plan: plan, threads: options.Threads, progress: options.Progress}
	if j.design, err = survey.New(ctx, table, plan.Design); err != nil {
		return nil, err
	}
	if j.weights = j.design.Weights(); plan.kind().Synthetic() {
		return synthesize(ctx, j)
	} else if plan.Withhold {
		return j.withhold(ctx)
	}
	if err := j.prepare(ctx); err != nil {
		return nil, err
	}
	maker := j.runChain
	if plan.kind() == release.Mean {
		maker, err = j.fillWithMeans(ctx)
	} else if plan.kind() == release.Nested {
		maker = j.runNests()
	}
	if err != nil {
		return nil, err
	}
	return release.New(j.manifest(), maker)
}
