package analysis

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/profile"
	"github.com/mi/mi/internal/suggest"
)

// warnOfOrigin passes on what the making of the data means for these estimands.
func (r *run) warnOfOrigin(first *arrowio.Table) {
	if r.overridesDesign() {
		r.result.warn("design-override", "the design differs from the one that the release was made with, so the imputation models may not allow for it")
	}
	for _, name := range []string{".imp", "_mi_m", "_Imputation_"} {
		if first.Has(name) && !slices.Contains(r.columns, name) && r.manifest.Kind == "" {
			r.result.warn("imputed-as-complete", "the file seems to hold stacked imputations (there is a column %q), but is taken as one sample, so its standard errors are far too small; use mi import, and analyze the release", name)
		}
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
			for _, st := range e.statistics {
				r.warnOfOmitted(slices.Concat(st.columns(), q.domainColumns()))
			}
			if r.manifest.Kind == release.Full && r.layout.Weights == "" && slices.ContainsFunc(e.statistics, func(st *statistic) bool { return st.call.Word == "total" }) {
				r.result.warn("unweighted-total", "a full release has no weights, so %s is of its %d rows, not the population; multiply a mean by the population's size", e.text, r.manifest.Rows)
			}
		}
	}
}

func (r *run) warnOfTwins(first *arrowio.Table) {
	for _, name := range slices.Concat(r.columns, r.layout.Columns()) {
		if column, err := first.Column(name); err == nil && profile.Twins(column) != "" {
			r.result.warn("similar-categories", profile.TwinsAdvice, name, profile.Twins(column))
		}
	}
}

// warnOfOmitted points out the commonest uncongenial analysis: one that relates
// an imputed variable to a column that its model left out.
func (r *run) warnOfOmitted(related []string) {
	for _, name := range related {
		v := r.imputed(name)
		if v == nil || v.Formula == "" || v.Name != name {
			continue
		}
		terms, err := formula.ParseTerms(v.Formula)
		if err != nil {
			continue
		}
		modelled := slices.Concat(terms.Columns(), r.manifest.By, []string{v.Name, release.FlagColumn(v.Name)}, formula.ColumnsIn(v.Universe))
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
