package impute

import (
	"cmp"
	"context"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/audit"
	"github.com/mi/mi/impute/internal/chain"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/base/rng"
)

// input is a table to impute.
type input struct {
	table *arrowio.Table
	// weights says only which rows count: those above zero.
	weights []float64
	// resample, if set, weighs the rows in every fit, and no parameters are drawn.
	resample []float64
	// synthetic says that the cells to fill are copies of observed ones.
	synthetic bool
	// newUnits says that the completed table is to be the model for a fully synthetic one.
	newUnits bool
	// like, if set, has models that were refined on a table like this one, to be used again.
	like []*model.Model
	// copies is set with synthetic, and says where they start.
	copies *target.Copies
}

// prepare takes a plan as far as all its imputations go together: the cells to fill, their
// models, the order of visits, and the fits that are the same in every chain.
func prepare(ctx context.Context, in input, plan Plan, options Options) (*imputer, error) {
	if err := in.table.Require(plan.FirstStage...); err != nil {
		return nil, err
	}
	var notes warn.List
	wanted := plan.selection()
	wanted.Copies = in.copies
	set, err := target.Find(ctx, in.table, plan.roles(), wanted, in.weights, options.Threads, &notes)
	if err != nil {
		return nil, err
	}
	if !in.synthetic { // Again, since the data decide how many variables are incomplete.
		if err := plan.checkMemory(in.table, len(set.All), options.Threads); err != nil {
			return nil, err
		}
	}
	if err := checkConstrainedStages(set, plan.FirstStage); err != nil {
		return nil, err
	}
	if in.synthetic {
		if err := audit.Revealed(set, &notes); err != nil {
			return nil, err
		}
	}

	policy := plan.policy()
	policy.Synthetic = in.synthetic
	policy.Resampled = in.resample != nil
	if policy.Joint, err = plan.joint(set, &notes); err != nil {
		return nil, err
	}
	policy.Anticipated = plan.anticipated(set)
	models, pilot, err := model.Choose(ctx, set, policy, options.Threads, &notes)
	if err != nil {
		return nil, err
	}

	fitting := chain.Fitting{Threads: options.Threads, Resample: in.resample, Approximate: in.synthetic, Done: func() {}}
	if model.Unrefined(models) {
		if models, err = refine(ctx, set, models, pilot, policy, fitting, in.like); err != nil {
			return nil, err
		}
	}
	if err := blockConstrained(ctx, set, models, pilot, policy, fitting); err != nil {
		return nil, err
	}
	if err := model.KeepTerms(ctx, set, models, pilot, policy, &notes); err != nil {
		return nil, err
	}

	schedule := chain.NewSchedule(set, models, cmp.Or(plan.Iterations, linearIterations))
	if err := checkSchedule(set, schedule, plan); err != nil {
		return nil, err
	}
	var done func() // The total is known only once the sweeps are.
	fitting.Done = func() {
		if done != nil {
			done()
		}
	}
	settles := schedule.Chained && plan.Iterations == 0 && plan.Defaults != DefaultsLinear
	if !settles {
		done = parallel.Counter(countFits(schedule, plan, true), options.Progress)
	}
	if err := schedule.FitShared(ctx, pilot, fitting); err != nil {
		return nil, err
	}
	pilot.Release()
	if settles {
		if err := schedule.SettleSweeps(ctx); err != nil {
			return nil, err
		}
		done = parallel.Counter(countFits(schedule, plan, false), options.Progress)
	}

	for _, step := range schedule.Steps {
		audit.Fits(step.Model, step.Summaries(), in.synthetic, &notes)
	}
	if !in.synthetic { // The columns were audited before they were copied.
		audit.Columns(set, schedule.Models(), &notes)
		onlyPSUs := in.newUnits || policy.Kind.AtFitted || plan.Validation != nil
		audit.UndeclaredClusters(set, schedule.Models(), onlyPSUs, &notes)
	}
	return newImputer(set, schedule, policy, notes), nil
}

// refine chooses the models' terms, priors and scales, once for all imputations and whatever the seed.
// Where predictors are incomplete, a short chain of the main effects fills them in for that.
func refine(ctx context.Context, set *target.Set, models []*model.Model, pilot *target.Pilot, policy model.Policy,
	fitting chain.Fitting, like []*model.Model,
) ([]*model.Model, error) {
	const pilotSweeps = 1 // after the start
	if err := model.Steady(ctx, models, pilot, policy, fitting.Threads); err != nil {
		return nil, err
	}
	if like != nil {
		model.Adopt(models, like)
		return models, nil
	}
	schedule, completed := chain.NewSchedule(set, models, pilotSweeps), set.Table
	if !schedule.Independent() {
		if err := model.Score(ctx, models, fitting.Threads); err != nil {
			return nil, err
		}
		if err := schedule.FitShared(ctx, pilot, fitting); err != nil {
			return nil, err
		}
		pilot.Release()
		c, err := schedule.NewChain(chain.Streams{Values: rng.New(0, rng.Pilot, 1)})
		if err == nil {
			err = c.Run(ctx)
		}
		if err != nil {
			return nil, err
		}
		completed = c.Table
	}
	return model.Refine(ctx, set, completed, models, schedule.Chained, policy, fitting.Threads)
}

// checkSchedule refuses what the kind's rule cannot follow.
func checkSchedule(set *target.Set, schedule *chain.Schedule, plan Plan) error {
	if plan.traits().MustNest() {
		return checkNests(set, schedule, plan.FirstStage)
	}
	for _, step := range schedule.Steps {
		switch fixed := !schedule.Chained && step.Shared && step.Demands == nil; {
		case fixed || !step.Modelled():
		case plan.traits().AtFitted:
			return target.Error(set.Table, fault.Unsupported, "kind",
				"the model for %q rests on imputed values, as in chained equations, so it has no score function for the rule robins-wang; "+
					"give each variable a model whose predictors are observed wherever it is, or use %s", step.Name, useMultiple)
		case plan.Withhold:
			return target.Error(set.Table, fault.Unsupported, "withhold_validation",
				"the model for %q rests on imputed values, which the rule for a withheld sample does not allow; "+
					"give it predictors that the validation sample observes", step.Name)
		}
	}
	return nil
}

// countFits is the total against which progress is reported.
func countFits(schedule *chain.Schedule, plan Plan, withShared bool) int {
	m, fits := plan.Imputations(), 0
	for _, step := range schedule.Steps {
		switch {
		case !step.Modelled():
			continue
		case !step.Shared:
			fits += m * schedule.Sweeps
		case withShared:
			fits++
		}
		if schedule.Chained { // For the starting values.
			fits += m
		}
	}
	if plan.traits().MustNest() {
		fits += m * plan.r() * countSecondStageFits(schedule, plan.FirstStage)
	}
	return fits
}
