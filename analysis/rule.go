package analysis

import (
	"fmt"
	"slices"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/suggest"
)

// rulesFor lists the rules that can be computed from a kind of release, the
// matching one first.
func rulesFor(m release.Manifest) []combine.Rule {
	asMissing := []combine.Rule{combine.RuleBarnardRubin, combine.RuleRubin, combine.RuleComplete}
	var own []combine.Rule
	switch {
	case m.Kind == "":
		return []combine.Rule{combine.RuleComplete}
	case m.Kind == release.Mean:
		return []combine.Rule{combine.RuleConditionalMean, combine.RuleComplete}
	case m.Kind == release.Plugin:
		own = []combine.Rule{combine.RuleRobinsWang}
	case m.Kind == release.Nested:
		own = []combine.Rule{combine.RuleNested}
	case m.Kind == release.Partial && m.R > 1:
		own = []combine.Rule{combine.RuleMissingSynthetic, combine.RulePartialSynthetic}
	case m.Kind == release.Partial:
		own = []combine.Rule{combine.RulePartialSynthetic}
	case m.Kind == release.Full:
		own = []combine.Rule{combine.RuleFullSynthetic, combine.RuleSimpleSynthetic}
	case m.Kind == release.Measurement && m.R > 1:
		own = []combine.Rule{combine.RuleExternalValidation}
	}
	return append(own, asMissing...)
}

// RuleFor returns the rule that a release calls for.
func RuleFor(m release.Manifest) combine.Rule { return rulesFor(m)[0] }

func (r *run) chooseRule() error {
	rules, rule := rulesFor(r.manifest), r.options.Rule
	switch {
	case rule == "" || rule == rules[0]:
		rule = rules[0]
	case !slices.Contains(rules, rule):
		source := "a plain file"
		if r.manifest.Kind != "" {
			source = fmt.Sprintf("a %s release", r.manifest.Kind)
		}
		return fmt.Errorf("the rule %q cannot be applied to %s; choose from %s", rule, source, suggest.List(rules))
	case rule == combine.RuleComplete:
		r.result.warn("rule-override", "this release calls for the rule %s; %s takes imputed values as observed, so its standard errors are too small", rules[0], rule)
	default:
		r.result.warn("rule-override", "this release calls for the rule %s, and %s was applied on request", rules[0], rule)
	}
	if r.manifest.M < 2 && rule.Pools() {
		return fmt.Errorf("the rule %s needs at least two imputations, and the release has one; impute again with a larger m, or with --kind mean", rule)
	}
	if r.result.Rule = rule; rule != combine.RuleRobinsWang {
		return nil
	}
	for _, q := range r.queries {
		for _, e := range q.estimands {
			if at := slices.IndexFunc(e.statistics, (*statistic).isQuantile); at >= 0 {
				return e.statistics[at].call.Errorf("the rule robins-wang needs a smooth estimating equation, which a quantile lacks; %s", useMultiple)
			}
		}
	}
	return nil
}
