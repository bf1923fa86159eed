package impute

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/chain"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
)

// nestMaker makes nested imputations (Reiter and Raghunathan 2007, section 2.2). A whole chain gives
// a nest's first stage; each of its r tables then draws the other variables again, given that stage.
func nestMaker(im *imputer, plan Plan) release.Maker {
	sweeps := secondSweeps(im.schedule, plan.FirstStage)
	nests := nestCache[*chain.Paused]{make: func(ctx context.Context, nest int) (*chain.Paused, error) {
		c, err := im.run(ctx, chain.Streams{Values: rng.New(plan.Seed, rng.Nest, nest)})
		if err != nil {
			return nil, err
		}
		return c.Pause(), nil
	}}
	return func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		nest, draw := placeOf(number, plan.r())
		first, err := nests.get(ctx, nest)
		if err != nil {
			return nil, release.Log{}, err
		}
		second, err := first.Branch(ownStreams(plan.Seed, number))
		if err == nil {
			err = second.Sweep(ctx, sweeps, plan.FirstStage)
		}
		if err != nil {
			return nil, release.Log{}, err
		}
		for i := range second.States { // A nest has one chain by which to judge mixing.
			second.States[i].Trace = nil
			if draw == 1 {
				second.States[i].Trace = first.States[i].Trace
			}
		}
		return im.finish(ctx, second, number)
	}
}

// placeOf returns a table's nest, and its place among the r there. All count from 1.
func placeOf(number, r int) (nest, draw int) { return (number-1)/r + 1, (number-1)%r + 1 }

func secondStage(schedule *chain.Schedule, firstStage []string) []*chain.Step {
	return slices.DeleteFunc(slices.Clone(schedule.Steps), func(step *chain.Step) bool {
		return !step.Modelled() || slices.Contains(firstStage, step.Name)
	})
}

// secondSweeps is 1 if the second stage has nothing of its own to mix with.
func secondSweeps(schedule *chain.Schedule, firstStage []string) int {
	if second := secondStage(schedule, firstStage); len(second) == 1 && !second[0].InPanel() {
		return 1
	}
	return schedule.Sweeps
}

// countSecondStageFits is for one table.
func countSecondStageFits(schedule *chain.Schedule, firstStage []string) int {
	refitted := slices.DeleteFunc(secondStage(schedule, firstStage), func(step *chain.Step) bool { return step.Shared })
	return len(refitted) * secondSweeps(schedule, firstStage)
}

// checkNests refuses stages that do not amount to drawing the second given the first.
func checkNests(set *target.Set, schedule *chain.Schedule, firstStage []string) error {
	refuse := func(format string, args ...any) error {
		return target.Error(set.Table, fault.InvalidOption, "first_stage", format, args...)
	}
	second := secondStage(schedule, firstStage)
	for _, name := range firstStage {
		at := slices.IndexFunc(schedule.Steps, func(step *chain.Step) bool { return step.Name == name && step.Modelled() })
		if at < 0 {
			return refuse("%q is in the first stage, but no value of it is drawn; name an incomplete variable that has a model", name)
		}
		for _, later := range second {
			if leansOn(set, schedule.Steps[at], later) {
				return refuse("%q is in the first stage, but depends on %q, which would be drawn again without regard to it; "+
					"put both in the first stage, or %q in the other's model", name, later.Name, name)
			}
		}
	}
	if len(second) == 0 {
		return refuse("no incomplete variable is left for the second stage; take one out of %s, or use %s",
			fault.Option("first_stage"), useMultiple)
	}
	return nil
}

// leansOn reports whether a depends on b in a way that b's own model does not return.
func leansOn(set *target.Set, a, b *chain.Step) bool {
	reads := func(step, other *chain.Step) bool {
		return slices.Contains(set.Sources(step.Terms.Columns()), other.Name)
	}
	return a.Follows(b.Target) || slices.Contains(a.BoundColumns(), b.Name) || reads(a, b) && !reads(b, a)
}
