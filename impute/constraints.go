package impute

import (
	"context"
	"errors"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/chain"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/base/rng"
)

// checkConstraints refuses the kinds whose rules cannot follow truncated or deduced values.
func (p Plan) checkConstraints() error {
	if traits := p.traits(); len(p.Constraints) > 0 && (traits.NeedsLikelihood() || traits.Validated) {
		return fault.New(fault.Unsupported, "constraints",
			"a %s release cannot honour %s; use %s", p.kind(), fault.Option("constraints"), useMultiple)
	}
	return nil
}

// checkConstrainedStages refuses constraints that link the two stages of a nested release.
func checkConstrainedStages(set *target.Set, firstStage []string) error {
	for _, c := range set.Constraints {
		isFirst := func(t *target.Target) bool { return slices.Contains(firstStage, t.Name) }
		first := slices.IndexFunc(c.Members, isFirst)
		second := slices.IndexFunc(c.Members, func(t *target.Target) bool { return !isFirst(t) })
		if first >= 0 && second >= 0 {
			return target.Error(set.Table, fault.Unsupported, "first_stage",
				"constraints link %q to %q, so they are drawn together; put both in %s, or neither",
				c.Members[first].Name, c.Members[second].Name, fault.Option("first_stage"))
		}
	}
	return nil
}

// explainConflict words an error about a synthetic row that cannot be completed. Those rows come
// after the real ones that were selected, so its number would mean nothing to the user.
func (p Plan) explainConflict(err error, completed *arrowio.Table, selected []int32) error {
	var conflict *target.ConflictError
	if !errors.As(err, &conflict) || int(conflict.Row) < len(selected) {
		return err
	}
	if p.traits().NewUnits {
		return target.Error(completed, fault.InvalidData, "constraints",
			"no synthetic values of a new unit meet %s; check the constraints, the bounds and any frame", conflict.Rules)
	}
	return target.Error(completed, fault.InvalidData, "constraints",
		"row %d cannot be synthesized: with the columns that are kept, no values meet %s; "+
			"correct the row, or replace more of those columns", selected[int(conflict.Row)-len(selected)]+1, conflict.Rules)
}

// blockConstrained has the variables that constraints link drawn together. A short chain fills in
// the table on which their variants are chosen, whatever the seed.
func blockConstrained(ctx context.Context, set *target.Set, models []*model.Model, pilot *target.Pilot, policy model.Policy,
	fitting chain.Fitting,
) error {
	const pilotSweeps = 1 // after the start
	if !model.BlockConstrained(set, models) {
		return nil
	}
	schedule := chain.NewSchedule(set, models, pilotSweeps)
	if err := schedule.FitShared(ctx, pilot, fitting); err != nil {
		return err
	}
	c, err := schedule.NewChain(chain.Streams{Values: rng.New(0, rng.Pilot, 1)})
	if err != nil {
		return err
	}
	if err := c.Run(ctx); err != nil {
		return err
	}
	return model.RefineConstrained(ctx, set, c.Table, models, policy, fitting.Threads)
}
