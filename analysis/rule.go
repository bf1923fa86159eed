package analysis

import (
	"fmt"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/profile"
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

// warnOfOrigin passes on what the making of the data means for these estimands.
func (r *run) warnOfOrigin(first *arrowio.Table) {
	if r.overridesDesign() {
		r.result.warn("design-override", "the design differs from the one that the release was made with, so the imputation models may not allow for it")
	}
	for _, column := range r.columns {
		if v := r.meanFilled(column); v != nil && v.Fit == nil && r.result.Rule == combine.RuleConditionalMean {
			r.result.warn("lower-bound", "%q came with probabilities but no model, so C2 is unknown and its standard errors, from U + C1, are lower bounds", v.Name)
		}
		known := slices.ContainsFunc(r.manifest.Variables, func(v release.Variable) bool { return v.Name == column })
		if !known && first.Has(release.FlagColumn(column)) {
			r.result.warn("imputed-as-complete", "%q seems to have been imputed already (there is a column %q), but is taken as observed, so its standard errors are too small; analyze the release directory that it came from",
				column, release.FlagColumn(column))
		}
	}
	for _, q := range r.queries {
		for _, e := range q.estimands {
			r.warnOfOmitted(e, q.domainColumns())
			if r.manifest.Kind == release.Full && r.layout.Weights == "" && slices.ContainsFunc(e.statistics, func(st *statistic) bool { return st.call.Word == "total" }) {
				r.result.warn("unweighted-total", "a full release has no weights, so %s is of its %d rows, not the population; multiply a mean by the population's size", e.text, r.manifest.Rows)
			}
		}
	}
}

func (r *run) warnOfTwins(first *arrowio.Table) {
	for _, name := range slices.Concat(r.columns, r.layout.Names()) {
		if column, err := first.Column(name); err == nil && profile.Twins(column) != "" {
			r.result.warn("similar-categories", profile.TwinsAdvice, name, profile.Twins(column))
		}
	}
}

// warnOfOmitted points out the commonest uncongenial analysis: one that relates
// an imputed variable to a column that its model left out.
func (r *run) warnOfOmitted(e *estimand, domainColumns []string) {
	related := slices.Concat(e.columns(), domainColumns)
	for _, name := range related {
		v := r.imputed(name)
		if v == nil || v.Formula == "" || v.Name != name {
			continue
		}
		terms, err := formula.ParseTerms(v.Formula)
		if err != nil {
			continue
		}
		modelled := slices.Concat(terms.Columns(), r.manifest.By, []string{v.Name, release.FlagColumn(v.Name)})
		if universe, err := formula.Parse(v.Universe); err == nil {
			modelled = append(modelled, universe.Columns()...)
		}
		for _, other := range r.manifest.Variables {
			// A later variable of a monotone pattern is related to the earlier through its own model.
			if other.Imputed > 0 && mentions(other, v.Name) || v.Together != nil && slices.Contains(v.Together.Variables, other.Name) {
				modelled = append(modelled, other.Name)
			}
		}
		omitted := slices.DeleteFunc(slices.Clone(related), func(column string) bool { return slices.Contains(modelled, column) })
		slices.Sort(omitted)
		if omitted = slices.Compact(omitted); len(omitted) > 0 {
			r.result.warn("uncongenial", "the model that imputed %q leaves out %s, so estimates that relate them are pulled towards no association; impute again with them among the predictors",
				v.Name, suggest.List(omitted))
		}
	}
}

// mentions reports whether a variable is modelled on a column, or derived from it.
func mentions(v release.Variable, column string) bool {
	if derived, err := formula.Parse(v.Derive); err == nil {
		return slices.Contains(derived.Columns(), column)
	}
	terms, err := formula.ParseTerms(v.Formula)
	return err == nil && slices.Contains(terms.Columns(), column)
}
