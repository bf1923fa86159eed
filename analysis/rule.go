package analysis

import (
	"fmt"
	"slices"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/kind"
)

// RuleFor returns the rule that a release calls for.
func RuleFor(m release.Manifest) combine.Rule { return kind.Of(m.Kind).Rules(m.R)[0] }

// chooseRule returns the rule that the release calls for, or one that is asked for and can be computed.
func chooseRule(m *release.Manifest, asked combine.Rule) (combine.Rule, error) {
	traits := kind.Of(m.Kind)
	rules := traits.Rules(m.R)
	rule := rules[0]
	if asked != "" {
		rule = asked
	}
	if !slices.Contains(rules, rule) {
		source := "a plain file"
		if traits.IsRelease() {
			source = fmt.Sprintf("a %s release", m.Kind)
		}
		return "", fault.New(fault.Unsupported, "rule", "the rule %q cannot be applied to %s; choose from %s",
			rule, source, suggest.List(rules))
	}
	if m.M < 2 && rule.Pools() {
		return "", fault.New(fault.Unsupported, "m", "the rule %s needs at least two imputations, and the release "+
			"has one; impute again with a larger m, or with %s", rule, fault.Set("kind", release.Mean))
	}
	return rule, nil
}

func ruleWarnings(m *release.Manifest, rule combine.Rule) (w warnings) {
	switch own := RuleFor(*m); rule {
	case own:
	case combine.RuleComplete:
		w.add("rule-override", "this release calls for the rule %s; %s takes imputed values as observed, "+
			"so its standard errors are too small", own, rule)
	default:
		w.add("rule-override", "this release calls for the rule %s, and %s was applied on request", own, rule)
	}
	return w
}

// checkSmooth is for a rule whose variance differentiates the estimating equation.
func checkSmooth(queries []*query, rule combine.Rule) error {
	for _, q := range queries {
		for _, e := range q.estimands {
			if st := e.Find(func(st *estimator.Statistic) bool { return !st.Smooth }); st != nil {
				return st.Call.Locate(fault.New(fault.Unsupported, "kind",
					"the rule %s needs a smooth estimating equation, which %s lacks; impute with %s",
					rule, st.Subject(), fault.Set("kind", release.Multiple)))
			}
		}
	}
	return nil
}
