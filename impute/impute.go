// Package impute fits models to the incomplete variables of a table and makes a
// release from them.
package impute

import (
	"context"
	"errors"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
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
//
// An error is a *fault.Error, unless it is the context's.
func Run(ctx context.Context, table *arrowio.Table, plan Plan, options Options) (*release.Release, error) {
	carryOut := run
	if plan.Design.Calibrated() {
		carryOut = runCalibrated
	}
	made, err := carryOut(ctx, table, plan, options)
	return made, coded(err)
}

func run(ctx context.Context, table *arrowio.Table, plan Plan, options Options) (_ *release.Release, err error) {
	if err := plan.Check(); err != nil {
		return nil, err
	}
	if plan.Stream || stream.Worthwhile(table) {
		made, err := runStreamed(ctx, table, plan, options.Threads)
		if plan.Stream || !errors.Is(err, stream.ErrCannot) {
			return made, err
		}
	}
	if err := plan.checkMemory(table, max(len(plan.Variables), 1), options.Threads); err != nil {
		return nil, err
	}
	traits := plan.traits()
	var factors *release.WeightFactors
	if traits.Validated {
		if table, plan, factors, err = withValidation(table, plan); err != nil {
			return nil, err
		}
	}
	// A design that cannot be analyzed should fail now, not in the analyst's hands.
	design, err := survey.New(ctx, table, plan.Design.Uncalibrated())
	if err != nil {
		return nil, err
	}
	plan.Design.ReplicateCount = len(design.Replicates())
	switch {
	case traits.Synthetic:
		return synthesize(ctx, table, design, plan, options)
	case plan.Withhold:
		return withhold(ctx, table, plan, options)
	}
	im, err := prepare(ctx, input{table: table, weights: design.Weights()}, plan, options)
	if err != nil {
		return nil, err
	}
	switch {
	case traits.Means:
		return fillWithMeans(ctx, im, design, plan, options.Threads)
	case traits.MustNest():
		return newRelease(im.manifest(plan), nestMaker(im, plan))
	}
	manifest := im.manifest(plan)
	manifest.WeightFactors = factors
	return newRelease(manifest, func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		return im.impute(ctx, ownStreams(plan.Seed, number), number)
	})
}

// newRelease is release.New for a maker whose errors may lack a code.
func newRelease(manifest release.Manifest, maker release.Maker) (*release.Release, error) {
	maker = checkingCalibration(&manifest, maker)
	return release.New(manifest, func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		table, log, err := maker(ctx, number)
		return table, log, coded(err)
	})
}

// coded puts an error that has no code down to the data.
func coded(err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return fault.Default(fault.InvalidData, err)
}
