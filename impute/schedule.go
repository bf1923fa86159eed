package impute

import (
	"cmp"
	"context"
	"slices"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
)

// inOrder returns the targets with each after those it needs, and otherwise as they
// were. The needs must not run in a circle.
func inOrder(targets []*target, needs func(*target) []*target) []*target {
	ordered := make([]*target, 0, len(targets))
	var place func(*target)
	place = func(t *target) {
		if !slices.Contains(ordered, t) {
			for _, needed := range needs(t) {
				place(needed)
			}
			ordered = append(ordered, t)
		}
	}
	for _, t := range targets {
		place(t)
	}
	return ordered
}

// circular reports whether the needs run in a circle.
func circular(targets []*target, needs func(*target) []*target) bool {
	const entered, cleared = 1, 2
	state := map[*target]int{}
	var loops func(*target) bool
	loops = func(t *target) bool {
		if state[t] == 0 {
			if state[t] = entered; !slices.ContainsFunc(needs(t), loops) {
				state[t] = cleared
			}
		}
		return state[t] == entered
	}
	return slices.ContainsFunc(targets, loops)
}

// prerequisites puts gates first, and the sources of bounds too unless two
// variables bound each other.
func (j *job) prerequisites() func(*target) []*target {
	withBounds := func(t *target) []*target {
		return j.targetsAmong(reads(t.universe, t.derive, t.lower.expr, t.upper.expr))
	}
	if circular(j.targets, withBounds) {
		return func(t *target) []*target { return t.gates }
	}
	return withBounds
}

// uncertainAmong returns the targets among the columns that differ between imputations.
func (j *job) uncertainAmong(columns []string) []*target {
	return slices.DeleteFunc(j.targetsAmong(columns), func(t *target) bool { return !t.uncertain() })
}

// schedule orders the visits. One pass is enough if no variable feeds back into another.
func (j *job) schedule(context.Context) error {
	needs := func(t *target) []*target {
		return j.uncertainAmong(append(reads(t.universe, t.derive, t.lower.expr, t.upper.expr), t.terms.Columns()...))
	}
	if j.iterations, j.chained = cmp.Or(j.plan.Iterations, defaultIterations), circular(j.targets, needs); !j.chained {
		j.iterations, j.targets = 1, inOrder(j.targets, needs)
	}
	for i, t := range j.targets {
		t.startTerms = formula.Terms{Intercept: true, Variables: t.terms.Variables}
		for _, product := range t.terms.Products {
			if j.chained && !slices.ContainsFunc(product, func(position int) bool {
				return slices.ContainsFunc(j.uncertainAmong(t.terms.Variables[position].Columns()), func(other *target) bool { return slices.Contains(j.targets[i:], other) })
			}) {
				t.startTerms.Products = append(t.startTerms.Products, product)
			}
		}
		predictors := j.uncertainAmong(t.terms.Columns())
		t.shared = len(predictors) == 0 || !slices.ContainsFunc(t.observed, func(row int32) bool { return anyUnknown(predictors, int(row)) })
		for _, other := range j.targets {
			if other.derive != nil && other.follows(t) {
				t.derivatives = append(t.derivatives, other)
			}
		}
	}
	return nil
}

// checkSchedule refuses what the kind's rule cannot follow.
func (j *job) checkSchedule(context.Context) error {
	if j.plan.kind() == release.Nested {
		return j.checkNests()
	}
	for _, t := range j.targets {
		switch fixed := !j.chained && t.shared && t.demands == nil; {
		case fixed || !t.modelled():
		case j.plan.kind() == release.Plugin:
			return j.errorf("the model for %q rests on imputed values, as in chained equations, so it has no score function for the rule robins-wang; give each variable a model whose predictors are observed wherever it is, or use --kind multiple", t.Name)
		case j.plan.Withhold:
			return j.errorf("the model for %q rests on imputed values, which the rule for a withheld sample does not allow; give it predictors that the validation sample observes", t.Name)
		}
	}
	return nil
}

func (j *job) countFits() int {
	fits := 0
	for _, t := range j.targets {
		if !t.modelled() {
			continue
		}
		if fits++; !t.shared {
			fits += j.plan.Imputations()*j.iterations - 1
		}
		if j.chained {
			fits += j.plan.Imputations()
		}
		if j.stageOf(t) == 2 && !t.shared {
			fits += j.plan.Imputations() * j.plan.r() * j.secondSweeps()
		}
	}
	return fits
}
