// Package holdout tests a plan on a file by hiding known cells, imputing them, and scoring the draws.
package holdout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/kind"
)

// DefaultM puts a value that is like its draws in each of 20 ranks with equal chance, so that
// there are intervals of exactly 50% and 90%.
const DefaultM = 19

// Options controls a check. Its M and Seed replace those of the plans.
type Options struct {
	// M is the number of draws of each hidden cell; zero means DefaultM.
	M int
	// Seed fixes the hidden cells and the draws.
	Seed uint64
	// Hide names the columns in which to hide cells. If it is empty they are those that are
	// incomplete or that a plan names or, if there are none, all.
	Hide []string
	// Against, if set, is a second plan, which imputes the same cells.
	Against  *impute.Plan
	Threads  int
	Progress func(done, total int)
}

// Run checks a plan.
func Run(ctx context.Context, table *arrowio.Table, plan impute.Plan, options Options) (*Result, error) {
	options.M = cmp.Or(options.M, DefaultM)
	plans := []impute.Plan{plan}
	if options.Against != nil {
		plans = append(plans, *options.Against)
	}
	for _, p := range plans {
		if err := checkable(p, options.M); err != nil {
			return nil, err
		}
	}
	h, err := newHiding(ctx, table, plans, options)
	if err != nil {
		return nil, fault.Default(fault.InvalidData, err)
	}
	step := parallel.Counter(h.rounds*len(plans)*options.M, options.Progress)
	tallies := make([]tally, len(h.variables))
	for number := range h.rounds {
		round, err := h.round(number)
		if err != nil {
			return nil, err
		}
		seed := rng.New(options.Seed, rng.Imputation, number).Uint64()
		draws := make([][]cellDraws, len(h.variables)) // by variable, and then by plan
		for _, p := range plans {
			drawn, err := h.draw(ctx, round, forDraws(p, options.M, seed), options.Threads, step)
			if err != nil {
				return nil, whileHidden(err)
			}
			for j := range draws {
				draws[j] = append(draws[j], drawn[j])
			}
		}
		for j, v := range h.variables {
			tallies[j].add(v, round.scored[j], draws[j])
		}
	}
	return h.summarize(tallies, options)
}

func checkable(plan impute.Plan, m int) error {
	traits := kind.Of(plan.Kind)
	switch {
	case traits.Means:
		return fault.New(fault.Unsupported, "kind",
			"conditional means are not draws, so they cannot be scored; %s draws from the same models",
			fault.Set("kind", release.Plugin))
	case traits.Synthetic:
		return fault.New(fault.Unsupported, "kind", "synthesis is not meant to recover values; measure it with mi assess")
	case traits.Validated:
		return fault.New(fault.Unsupported, "kind",
			"a measurement release cannot be checked; check its model with %s, on the rows that have the true values",
			fault.Set("kind", release.Multiple))
	case m < 2:
		return fault.New(fault.InvalidOption, "m", "a score needs at least two draws of each cell; raise %s", fault.Option("m"))
	}
	plan.M = m
	return plan.Check()
}

// forDraws drops the missing codes, which the hiding has applied, and any delta, which is meant to
// depart from the known values.
func forDraws(plan impute.Plan, m int, seed uint64) impute.Plan {
	plan.M = m
	plan.Seed = seed
	plan.Stream = false
	plan.Variables = slices.Clone(plan.Variables)
	for i := range plan.Variables {
		plan.Variables[i].Missing = nil
		plan.Variables[i].Delta = 0
	}
	return plan
}

// whileHidden marks an error that the whole file might not have given.
func whileHidden(err error) error {
	if f, ok := errors.AsType[*fault.Error](err); ok && (f.Code == fault.CannotFit || f.Code == fault.InvalidData) {
		return fmt.Errorf("%w (some known cells were hidden for the check)", err)
	}
	return err
}

// WithDefaults returns a plan that keeps what another says of the data, such as its universes,
// bounds and codes, and leaves every model to the defaults.
func WithDefaults(plan impute.Plan, defaults impute.Defaults) impute.Plan {
	plan.Defaults = defaults
	plan.DefaultFamily = ""
	plan.Variables = slices.Clone(plan.Variables)
	for i := range plan.Variables {
		v := &plan.Variables[i]
		v.Family, v.Predictors, v.Transform, v.Variance = "", "", "", ""
		v.Smooth = false
		v.Donors = 0
	}
	return plan
}
