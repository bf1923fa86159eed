package model

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
)

// chooser finds the predictors of one model after another.
type chooser struct {
	set      *target.Set
	policy   Policy
	pilot    *target.Pilot
	order    []*target.Target
	monotone bool // whether each target then needs only the earlier ones
	threads  int
	notes    *warn.List
}

// choosePredictors sets a model's Predictors and Terms.
func (c *chooser) choosePredictors(ctx context.Context, m *Model) (err error) {
	var predictors *formula.Expr
	switch {
	case len(m.Distinct) == 1:
		predictors = formula.Sum(nil)
	case m.Written != nil:
		if err := c.policy.WriteKnots(c.set.Table, m.Written); err != nil {
			return err
		}
		if predictors, err = m.withoutOutcomes(m.Written.WithDot(c.set.OtherColumns(m.Target))); err != nil {
			return err
		}
	default:
		m.search = !c.set.Roles.Linear && !m.Spec.Family.Traits().Selects
		if m.mains, err = c.defaultPredictors(ctx, m); err != nil {
			return err
		}
		predictors = formula.Sum(m.mains)
	}
	if err := m.setPredictors(predictors); err != nil {
		return err
	}
	if err := m.CheckOffset(); err != nil {
		return err
	}
	if err := m.chooseEffects(c.set, c.policy); err != nil {
		return err
	}
	return checkPredictors(c.set, m, c.policy.Kind.Means)
}

// checkPredictors refuses one that follows from the variable itself and, for conditional
// means, anything that is not known.
func checkPredictors(set *target.Set, m *Model, means bool) error {
	useMultiple := fault.Set("kind", release.Multiple)
	for _, variable := range m.Terms.Used() {
		for _, reference := range variable.References() {
			switch other := set.Named(reference.Word); {
			case other == nil:
			case other.Follows(m.Target):
				return reference.Errorf("%q is derived from %q or asked only according to it, "+
					"so as its predictor it would hold each draw at the last; leave it out", other.Name, m.Name)
			case other.Uncertain() && means:
				return reference.Errorf("%w", target.Error(set.Table, fault.Unsupported, "kind",
					"%q, a predictor of %q, is itself missing in row %d; conditional means need complete predictors, so leave it out or use %s",
					other.Name, m.Name, other.Open[0]+1, useMultiple))
			}
		}
	}
	if m.Floating && means {
		return m.Universe.Errorf("%w", fault.New(fault.Unsupported, "kind",
			"the universe of %q depends on missing values, which conditional means cannot decide; use %s", m.Name, useMultiple))
	}
	return nil
}

// candidates lists what a default model may use: columns, and last the strata as a factor.
func (c *chooser) candidates(ctx context.Context, t *target.Target) ([]*formula.Expr, error) {
	pool, err := c.set.Pool(ctx, c.threads, c.notes)
	if err != nil {
		return nil, err
	}
	var candidates []*formula.Expr
	var incomplete []string
	for _, name := range pool.Usable {
		column, err := c.set.Table.Column(name)
		if err != nil {
			return nil, err
		}
		other := c.set.Named(name)
		uncertain := other != nil && other.Uncertain()
		switch {
		case other == t, other != nil && other.Follows(t):
		case t.Lower.Expr != nil && t.Upper.Expr != nil && slices.Contains(t.BoundColumns(), name):
			// A bracket gives away the exact answers.
		case other == nil && slices.Contains(pool.Incomplete, name), uncertain && c.policy.Kind.Means:
			incomplete = append(incomplete, name)
		case uncertain && c.monotone && slices.Index(c.order, other) > slices.Index(c.order, t):
		case uncertain && !c.set.Roles.Linear && !seenTogether(t, other):
		case c.set.IsBound(name) && math.IsInf(floats.Norm(column.Values(), math.Inf(1)), 0):
		default:
			candidates = append(candidates, formula.Name(name))
		}
	}
	incomplete = slices.DeleteFunc(incomplete, c.set.IsBound)
	if len(incomplete) > 0 {
		c.notes.Add("incomplete-predictors", t.Name,
			"%q was imputed without %s, which have missing values of their own, so its relationships with them "+
				"will be understated; impute them together in a multiple release", t.Name, suggest.List(incomplete))
	}
	candidates = c.set.WithOffered(t, candidates)
	candidates = slices.DeleteFunc(candidates, func(e *formula.Expr) bool {
		return slices.ContainsFunc(c.set.Sources(e.Columns()), c.policy.Joint.Reading(t.Name).Explains)
	})
	roles := c.set.Roles
	if strata := roles.Design.Strata; strata != "" && !slices.Contains(roles.By, strata) && !slices.Contains(roles.Exclude, strata) {
		candidates = append(candidates, &formula.Expr{Kind: formula.Call, Word: "factor", Args: []*formula.Expr{formula.Name(strata)}})
	}
	return candidates, nil
}

// seenTogether reports whether the data say anything of how a target goes with another. If they
// do not, each would learn it only from the other's draws, and the chain would wander.
func seenTogether(t, other *target.Target) bool {
	enough := min(10, (len(t.Observed)+3)/4)
	for _, row := range t.Observed {
		if !other.IsUnknown(row) {
			enough--
		}
		if enough <= 0 {
			return true
		}
	}
	return false
}
