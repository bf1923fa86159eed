// Package chain makes imputations by sequential regression (Raghunathan, Lepkowski, Van Hoewyk
// and Solenberger 2001): each variable in turn is drawn from its model, given the others' current values.
package chain

import (
	"context"
	"slices"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// Schedule is what all the chains of a release share.
type Schedule struct {
	// Steps are in the order of a sweep.
	Steps []*Step
	// Chained says that some variable feeds back into another, or into itself. If none does, Sweeps is 1.
	Chained bool
	Sweeps  int

	set     *target.Set
	base    *frame.Builder // holds the predictors that no chain changes
	fitting Fitting
}

// Step is one variable's turn in a sweep.
type Step struct {
	*model.Model
	// Shared says that one fit serves every imputation, since no observed row has an imputed predictor.
	Shared bool
	// Fits has that fit for each group, and X the predictors if they too are the same in every imputation.
	Fits []sampler.Fit
	X    *sampler.Predictors

	start       *model.Model     // with only the terms that are known when a chain first reaches it
	panelStart  []*model.Variant // the same for a panel, but with the variable's own other answers
	derivatives []*target.Target // derived from it, in order
}

// Fitting says how the models are fitted.
type Fitting struct {
	Threads int
	// Resample, if set, weighs the rows in every fit.
	Resample []float64
	// Approximate lets even the shared fits stop short of full precision, as those within a chain do.
	Approximate bool
	// Done is called after each fit.
	Done func()
}

// NewSchedule orders the models. It takes the given number of sweeps only if they form a chain.
func NewSchedule(set *target.Set, models []*model.Model, sweeps int) *Schedule {
	terms := map[*target.Target]formula.Terms{}
	for _, m := range models {
		terms[m.Target] = m.Terms
	}
	needs := func(t *target.Target) []*target.Target {
		return set.UncertainAmong(append(t.RuleColumns(), terms[t].Columns()...))
	}
	order := model.Targets(models)
	s := &Schedule{set: set, Sweeps: sweeps, Chained: target.Circular(order, needs)}
	s.Chained = s.Chained || slices.ContainsFunc(models, func(m *model.Model) bool { return len(m.Given) > 0 })
	if !s.Chained {
		order = target.InOrder(order, needs)
		s.Chained = slices.ContainsFunc(models, (*model.Model).FollowsOutcome)
	}
	if !s.Chained {
		s.Sweeps = 1
	}
	for i, m := range model.Arranged(models, order) {
		step := &Step{Model: m, Shared: isShared(set, m)}
		if s.Chained {
			step.start = m.Start(set, order[i:])
			if m.InPanel() {
				step.panelStart = m.PanelWithout(set, order[i+1:])
			}
		}
		for _, other := range order {
			if other.Derive != nil && other.Follows(m.Target) {
				step.derivatives = append(step.derivatives, other)
			}
		}
		s.Steps = append(s.Steps, step)
	}
	return s
}

func isShared(set *target.Set, m *model.Model) bool {
	if m.FollowsOutcome() || m.Variants != nil || slices.ContainsFunc(m.Terms.Columns(), set.IsUncertainWorking) {
		return false
	}
	for _, variable := range m.Terms.Used() {
		if frame.ReadsOtherRows(variable) && len(set.UncertainAmong(variable.Columns())) > 0 {
			return false
		}
	}
	predictors := set.UncertainAmong(m.Terms.Columns())
	return len(predictors) == 0 ||
		!slices.ContainsFunc(m.Observed, func(row int32) bool { return target.AnyUnknown(predictors, row) })
}

// Models returns the steps' models.
func (s *Schedule) Models() []*model.Model {
	models := make([]*model.Model, len(s.Steps))
	for i, step := range s.Steps {
		models[i] = step.Model
	}
	return models
}

// Summaries returns the shared fit of each group, or nil if there is none.
func (s *Step) Summaries() []sampler.Summary {
	var summaries []sampler.Summary
	for _, fit := range s.Fits {
		summaries = append(summaries, fit.Summary())
	}
	return summaries
}

// FitShared fits the models that are the same in every chain, and evaluates the predictors that
// are. It must be called before any chain is made.
func (s *Schedule) FitShared(ctx context.Context, pilot *target.Pilot, fitting Fitting) error {
	s.base, s.fitting = pilot.Base, fitting
	var shared []*Step
	var predictors []sampler.Predictors
	for _, step := range s.Steps {
		if !step.Modelled() {
			continue
		}
		if err := s.base.Load(ctx, s.fixedVariables(step.Model), fitting.Threads); err != nil {
			return err
		}
		if !step.Shared {
			continue
		}
		builder, err := pilot.BuilderFor(step.Terms.Columns())
		if err != nil {
			return err
		}
		x, err := step.Evaluate(ctx, builder, fitting.Threads)
		if err != nil {
			return err
		}
		if builder == s.base {
			step.X = &x
		}
		shared = append(shared, step)
		predictors = append(predictors, x)
	}
	return parallel.For(ctx, fitting.Threads, len(shared), func(_, i int) error {
		defer fitting.Done()
		return s.fitGroups(ctx, shared[i], predictors[i])
	})
}

// fixedVariables returns those of a model's variables that no chain changes.
func (s *Schedule) fixedVariables(m *model.Model) []*formula.Expr {
	variables := slices.Concat(m.Terms.Used(), m.Spread.Used())
	for _, variant := range m.Variants {
		variables = append(variables, s.fixedVariables(variant.Model)...)
	}
	return slices.DeleteFunc(variables, func(e *formula.Expr) bool { return len(s.set.UncertainAmong(e.Columns())) > 0 })
}

// Independent reports whether every model can be fitted before any value is drawn.
func (s *Schedule) Independent() bool {
	return !s.Chained && !slices.ContainsFunc(s.Steps, func(step *Step) bool { return step.Modelled() && !step.Shared })
}

func (s *Schedule) fitGroups(ctx context.Context, step *Step, x sampler.Predictors) error {
	options := sampler.Options{Threads: s.fitting.Threads, Approximate: s.fitting.Approximate}
	for _, g := range step.Groups {
		fit, err := step.Fit(ctx, g, x, s.fitting.Resample, options)
		if err != nil {
			return target.Within(s.set.Table, err)
		}
		step.Fits = append(step.Fits, fit)
	}
	return nil
}
