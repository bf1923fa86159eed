package model

import (
	"context"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/internal/sampler"
)

// chooseEffects gives a model the random effects that were written, or else an intercept at each
// level of clusters. A release of conditional means fits its own.
func (m *Model) chooseEffects(set *target.Set, policy Policy) (err error) {
	if policy.Kind.NeedsLikelihood() || len(m.Distinct) == 1 {
		return nil
	}
	if m.Written != nil {
		m.EffectLevels, err = m.writtenLevels(set)
	} else if m.takesIntercepts() {
		m.EffectLevels = m.defaultLevels(set, policy)
	}
	if err != nil || len(m.EffectLevels) == 0 {
		return err
	}
	codes := make([][]int32, len(m.EffectLevels))
	for i, level := range m.EffectLevels {
		codes[i] = level.Codes
	}
	m.Spec.Clusters = mixed.NewDesign(codes...)
	return nil
}

func (m *Model) takesIntercepts() bool {
	return m.Spec.Family.Traits().TakesIntercepts && m.Variance == nil
}

// defaultLevels leaves out any with too few clusters to tell a variance, or no two rows together.
func (m *Model) defaultLevels(set *target.Set, policy Policy) []target.Level {
	return slices.DeleteFunc(slices.Clone(m.Levels), func(level target.Level) bool {
		unasked := !level.Declared && (set.Roles.Linear || policy.OtherSample)
		return unasked || len(level.Values) < 2 || len(level.Values) == len(level.Codes)
	})
}

// writtenLevels nests the written effects, outermost first.
func (m *Model) writtenLevels(set *target.Set) ([]target.Level, error) {
	type written struct {
		formula.Random
		level target.Level
	}
	var all []written
	for _, random := range m.Random {
		level, err := set.LevelOf(random.Cluster)
		if err != nil {
			return nil, err
		}
		if err := m.checkEffect(random); err != nil {
			return nil, random.At.Locate(err)
		}
		all = append(all, written{random, level})
	}
	slices.SortStableFunc(all, func(a, b written) int { return len(a.level.Values) - len(b.level.Values) })
	var levels []target.Level
	for i, w := range all {
		switch {
		case i > 0 && !w.level.Within(levels[i-1]):
			return nil, w.At.Errorf("%w", fault.New(fault.Unsupported, "predictors",
				"the clusters of %q cross those of %q, and random effects must be nested; if it is numbered within the other, write (1 | %s/%s)",
				w.level.Name(), levels[i-1].Name(), formula.Quote(levels[i-1].Name()), formula.Quote(w.level.Name())))
		case i > 0 && len(w.level.Values) == len(levels[i-1].Values):
			return nil, w.At.Errorf("these clusters have random effects twice; write them in one term")
		case i < len(all)-1 && len(w.Slopes) > 0:
			return nil, w.At.Errorf("%w", fault.New(fault.Unsupported, "predictors", "only the innermost clusters can have random slopes"))
		}
		levels = append(levels, w.level)
	}
	return levels, nil
}

func (m *Model) checkEffect(random formula.Random) error {
	takers := func(keep func(sampler.Traits) bool) string { return suggest.Alternatives(sampler.Families(keep)) }
	switch family := m.Spec.Family.Traits(); {
	case m.Variance != nil:
		return fault.New(fault.Unsupported, "variance", "%q cannot have both random effects and a variance function; "+
			"the flexible family finds a spread by itself", m.Name)
	case !family.TakesIntercepts:
		return fault.New(fault.Unsupported, "family", "the %s family of %q takes no random effects; use %s",
			family.Name, m.Name, takers(func(t sampler.Traits) bool { return t.TakesIntercepts }))
	case len(random.Slopes) > 0 && !family.TakesSlopes:
		return fault.New(fault.Unsupported, "family", "the %s family of %q takes no random slopes, which are for numbers; keep only the intercept",
			family.Name, m.Name)
	}
	for _, slope := range random.Slopes {
		if frame.IsSpline(slope) {
			return fault.New(fault.Unsupported, "predictors", "a spline cannot have random slopes; give one to its variable")
		}
		if !m.uses(slope) {
			return fault.New(fault.InvalidFormula, "predictors", "%s has a random slope but no fixed one; add it to the model", slope)
		}
	}
	return nil
}

func (m *Model) uses(variable *formula.Expr) bool {
	return slices.ContainsFunc(m.Terms.Used(), func(used *formula.Expr) bool { return used.String() == variable.String() })
}

// randomDesign returns the model's, with the current values of those slopes whose variables it has.
func (m *Model) randomDesign(ctx context.Context, builder *frame.Builder) (*mixed.Design, error) {
	slopes := slices.DeleteFunc(m.writtenSlopes(), func(slope *formula.Expr) bool { return !m.uses(slope) })
	if m.Spec.Clusters == nil || len(slopes) == 0 {
		return m.Spec.Clusters, nil
	}
	effects, err := builder.MainEffects(ctx, slopes, 1)
	if err != nil {
		return nil, err
	}
	columns := make([][]float64, len(slopes))
	for k, terms := range effects {
		term := terms[0]
		if len(term.Names) != 1 {
			return nil, slopes[k].Errorf("a random slope is of a number or of two classes; for one class, write I(%s == \"a\")", slopes[k])
		}
		columns[k] = term.Values
		if term.Codes != nil {
			columns[k] = make([]float64, len(term.Codes))
			for row, code := range term.Codes {
				columns[k][row] = float64(code + 1)
			}
		}
	}
	return m.Spec.Clusters.WithSlopes(columns...), nil
}

func (m *Model) writtenSlopes() (slopes []*formula.Expr) {
	for _, random := range m.Random {
		slopes = append(slopes, random.Slopes...)
	}
	return slopes
}

// effectTerms returns the random part of its formula, outermost first.
func (m *Model) effectTerms() []formula.Random {
	terms := make([]formula.Random, len(m.EffectLevels))
	for i, level := range m.EffectLevels {
		terms[i].Cluster = level.Columns
		if i == len(terms)-1 {
			terms[i].Slopes = m.writtenSlopes()
		}
	}
	return terms
}

func (m *Model) randomFormula() string {
	var texts []string
	for _, term := range m.effectTerms() {
		texts = append(texts, term.String())
	}
	return strings.Join(texts, " + ")
}

// describeEffects gives those of a number or, for classes, of the first split.
func (m *Model) describeEffects(s sampler.Summary) (effects []release.Effect) {
	estimate := s.Effects
	if estimate == nil && len(s.Latent) > 0 {
		estimate = s.Latent[0]
	}
	if estimate == nil {
		return nil
	}
	for level, term := range m.effectTerms() {
		effect := release.Effect{Cluster: term.Cluster, Terms: []string{"(Intercept)"}, Covariance: estimate.Covariance(level)}
		for _, slope := range term.Slopes[:len(effect.Covariance)-1] {
			effect.Terms = append(effect.Terms, slope.String())
		}
		effects = append(effects, effect)
	}
	return effects
}
