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
}

// prepare takes a plan as far as all its imputations go together: the cells to fill, their
// models, the order of visits, and the fits that are the same in every chain.
func prepare(ctx context.Context, in input, plan Plan, options Options) (*imputer, error) {
	if err := in.table.Require(plan.FirstStage...); err != nil {
		return nil, err
	}
	var notes warn.List
	set, err := target.Find(ctx, in.table, plan.roles(), plan.selection(), in.weights, options.Threads, &notes)
	if err != nil {
		return nil, err
	}

	policy := plan.policy()
	policy.Synthetic = in.synthetic
	policy.Resampled = in.resample != nil
	models, pilot, err := model.Choose(ctx, set, policy, options.Threads, &notes)
	if err != nil {
		return nil, err
	}

	schedule := chain.NewSchedule(set, models, cmp.Or(plan.Iterations, defaultIterations))
	if err := checkSchedule(set, schedule, plan); err != nil {
		return nil, err
	}
	err = schedule.FitShared(ctx, pilot, chain.Fitting{
		Threads:     options.Threads,
		Resample:    in.resample,
		Approximate: in.synthetic,
		Done:        parallel.Counter(countFits(schedule, plan), options.Progress),
	})
	if err != nil {
		return nil, err
	}

	for _, step := range schedule.Steps {
		audit.Fits(step.Model, step.Summaries(), in.synthetic, &notes)
	}
	if !in.synthetic { // The columns were audited before they were copied.
		audit.Columns(set, schedule.Models(), &notes)
	}
	return newImputer(set, schedule, policy, notes), nil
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
func countFits(schedule *chain.Schedule, plan Plan) int {
	m, fits := plan.Imputations(), 0
	for _, step := range schedule.Steps {
		switch {
		case !step.Modelled():
			continue
		case step.Shared:
			fits++
		default:
			fits += m * schedule.Sweeps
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
