// Package model chooses each target's family and predictors, and the order in which they are visited.
package model

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/mi/mi/impute/internal/substantive"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/sampler"
)

// Model is a target and how it is drawn. The other fields are zero if nothing is.
type Model struct {
	*target.Target
	Spec sampler.Spec
	// Distinct has the observed values in order; of a quantity, only the first few that occur.
	Distinct []float64
	// Predictors is the right side of its formula, and Terms the same expanded.
	Predictors *formula.Expr
	Terms      formula.Terms
	// Spread has the terms of the log of the residuals' size. It has no products if that is constant.
	Spread formula.Terms
	// EffectLevels has the levels of clusters at which it has random effects, outermost first.
	EffectLevels []target.Level
	// Variants serve the rows in which closely related variables are missing too.
	Variants []*Variant
	// Outcome is set if a variable depends on this one in a way that only its own regression can follow.
	Outcome *Outcome
	// Given has the analysis models in which it is a covariate. Its own model then only proposes values.
	Given substantive.Joint
	// DrawnFrom is the analysis model of which it is the outcome, if that is its model.
	DrawnFrom *substantive.Model

	// mains are the main effects of a model whose other terms are to be searched for, or were.
	mains  []*formula.Expr
	search bool
	// isOutcome says that it is that of an analysis model.
	isOutcome bool
	// tied has the incomplete predictors that all but determine it.
	tied  []*target.Target
	found findings
	memos map[string]*sampler.Memo // by group
}

// Policy is what, beside the targets, bears on the choice of models.
type Policy struct {
	Kind          kind.Traits
	DefaultFamily sampler.Family
	// FirstStage names the variables of a nested release that are visited first.
	FirstStage []string
	// Synthetic says that the cells to fill are copies of observed ones.
	Synthetic bool
	// Withheld says that the observed rows are not released.
	Withheld bool
	// OtherSample says that some rows are those of a separate validation sample.
	OtherSample bool
	// Resampled says that a resample of the rows stands for the draw of the parameters.
	Resampled bool
	// Joint has the analysis models to agree with.
	Joint substantive.Joint
	// Anticipated has the statistics that the default models are to allow for.
	Anticipated []Anticipated
}

// confidential reports whether the observed values are to stay out of the release.
func (p Policy) confidential() bool { return p.Synthetic || p.Withheld }

// Choose returns a model for every target, in the order of a sweep, and the pilot that it used.
func Choose(ctx context.Context, set *target.Set, policy Policy, threads int, notes *warn.List) ([]*Model, *target.Pilot, error) {
	models, err := chooseFamilies(set, policy, notes)
	if err != nil {
		return nil, nil, err
	}
	flags := len(set.All)
	if err := checkWidth(models, len(set.Table.Names())-flags-len(set.Roles.Exclude)); err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(models, func(a, b *Model) int {
		return cmp.Or(policy.stageOf(a)-policy.stageOf(b), policy.sizeOf(a)-policy.sizeOf(b))
	})
	analysedFirst(models, policy.Joint)
	order := set.AfterRules(Targets(models))
	models = Arranged(models, order)

	c := chooser{set: set, policy: policy, pilot: set.NewPilot(order), order: order, threads: threads, notes: notes}
	c.monotone = isMonotone(order) && (policy.Synthetic || len(set.WorkingColumns()) == 0 && !sharesAny(order))
	c.monotone = c.monotone && len(policy.Joint) == 0
	for _, m := range models {
		if m.Modelled() {
			if err := c.choosePredictors(ctx, m); err != nil {
				return nil, nil, err
			}
		}
	}
	if err := c.completeAnalyses(ctx, models); err != nil {
		return nil, nil, err
	}
	return models, c.pilot, splitPanels(set, models, policy)
}

// chooseFamilies reports every variable that has no family, not just the first.
func chooseFamilies(set *target.Set, policy Policy, notes *warn.List) ([]*Model, error) {
	models := make([]*Model, len(set.All))
	var problems []error
	for i, t := range set.All {
		models[i] = &Model{Target: t}
		if !t.Modelled() {
			continue
		}
		if err := models[i].ChooseFamily(set.Roles, policy, notes); err != nil {
			problems = append(problems, target.Within(set.Table, err))
		}
	}
	return models, errors.Join(problems...)
}

func (p Policy) stageOf(m *Model) int {
	if slices.Contains(p.FirstStage, m.Name) {
		return 1
	}
	return 2
}

// sizeOf orders the visits, fewest missing first. In synthesis it puts the categories
// with many classes last, where they can be predicted without having to predict.
func (p Policy) sizeOf(m *Model) int {
	const fewClasses = 20
	switch {
	case !p.Synthetic:
		return len(m.Open)
	case m.Spec.Categorical && len(m.Distinct) > fewClasses:
		return len(m.Distinct)
	}
	return 0
}

// isMonotone reports whether each target is observed only where all before it are
// known. Each then needs only the earlier ones as predictors, in a single pass.
func isMonotone(order []*target.Target) bool {
	if len(order) < 2 {
		return true
	}
	unknownEarlier := make([]bool, order[0].Column.Len())
	for _, t := range order {
		if t.Modelled() && slices.ContainsFunc(t.Observed, func(row int32) bool { return unknownEarlier[row] }) {
			return false
		}
		for row, unknown := range t.Unknown {
			unknownEarlier[row] = unknownEarlier[row] || unknown
		}
	}
	return true
}

// Targets returns the models' targets.
func Targets(models []*Model) []*target.Target {
	targets := make([]*target.Target, len(models))
	for i, m := range models {
		targets[i] = m.Target
	}
	return targets
}

// Arranged returns the models in the order of their targets.
func Arranged(models []*Model, order []*target.Target) []*Model {
	arranged := make([]*Model, len(models))
	for _, m := range models {
		arranged[slices.Index(order, m.Target)] = m
	}
	return arranged
}

// Record returns what the manifest says of the variable before it is fitted.
func (m *Model) Record() release.Variable {
	v := m.Target.Record()
	switch {
	case m.Derive != nil:
		v.Family = "derived"
	case m.Spec.Family == "":
		v.Family = "none"
	case len(m.Distinct) == 1:
		v.Family = "constant"
	default:
		v.Family = string(m.Spec.Family)
	}
	if m.Predictors != nil {
		v.Formula = m.formula()
	}
	v.Random = m.randomFormula()
	v.Searched = m.search
	v.Likelihoods = m.Given.Formulas()
	v.Description = m.fullDescription()
	if m.Outcome != nil {
		v.Outcome = m.Outcome.formula
	}
	return v
}

func (m *Model) formula() string { return formula.Quote(m.Name) + " ~ " + m.Predictors.String() }

// setPredictors sets Predictors and Terms.
func (m *Model) setPredictors(predictors *formula.Expr) (err error) {
	m.Predictors = predictors
	m.Terms, err = formula.Expand(predictors)
	return err
}

// Without returns the model with none of the terms that read some targets, and no variants or outcome.
func (m *Model) Without(set *target.Set, targets []*target.Target) *Model {
	reduced := *m
	reduced.Terms = termsWithout(set, m.Terms, targets)
	reduced.Spread = termsWithout(set, m.Spread, targets)
	reduced.Variants, reduced.Outcome = nil, nil
	return &reduced
}

func termsWithout(set *target.Set, terms formula.Terms, targets []*target.Target) formula.Terms {
	readsTarget := func(position int) bool {
		read := set.UncertainAmong(terms.Variables[position].Columns())
		return slices.ContainsFunc(read, func(t *target.Target) bool { return slices.Contains(targets, t) })
	}
	kept := formula.Terms{Intercept: true, Variables: terms.Variables}
	for _, product := range terms.Products {
		if !slices.ContainsFunc(product, readsTarget) {
			kept.Products = append(kept.Products, product)
		}
	}
	for _, offset := range terms.Offsets {
		if !readsTarget(slices.Index(terms.Variables, offset)) {
			kept.Offsets = append(kept.Offsets, offset)
		}
	}
	return kept
}
