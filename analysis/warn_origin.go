package analysis

import (
	"reflect"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/profile"
)

// originWarnings says what the making of the data means for the plan's estimands.
func originWarnings(m *release.Manifest, first *arrowio.Table, p *plan) (w warnings) {
	traits := kind.Of(m.Kind)
	if !traits.IsRelease() {
		w.merge(stackedFileWarnings(first, p.columns)...)
	} else if overridesDesign(p.design, m.Design, m.Cluster) {
		w.add("design-override", "the design differs from the one that the release was made with, "+
			"so the imputation models may not allow for it")
	}
	if !traits.Means { // Those have a test of their own, in unclusteredWarnings.
		w.merge(declaredClusterWarnings(m.Cluster, p.design)...)
	}
	w.merge(columnWarnings(m, first, p.columns, p.rule)...)
	for _, q := range p.queries {
		for _, e := range q.estimands {
			for _, st := range e.Statistics {
				w.merge(uncongenialWarnings(m, first, q, st)...)
			}
			extensive := e.Find(func(st *estimator.Statistic) bool { return st.Extensive }) != nil
			if extensive && traits.NewUnits && p.design.Weights == "" {
				w.add("unweighted-total", "a full release has no weights, so %s is of its %d rows, not the population; "+
					"multiply a mean by the population's size", e.Text, m.Rows)
			}
		}
	}
	return w
}

// overridesDesign leaves out the treatment of lonely PSUs and the df, which no imputation depends on,
// and PSUs that the models had as clusters.
func overridesDesign(used, recorded survey.Spec, clusters []string) bool {
	if recorded.PSU == "" && slices.Contains(clusters, used.PSU) {
		recorded.PSU = used.PSU
	}
	used.ReplicateCount = recorded.ReplicateCount // It follows from the rest.
	recorded.LonelyPSU = used.LonelyPSU
	recorded.DF = used.DF
	recorded.DomainDF = used.DomainDF
	return !reflect.DeepEqual(used, recorded)
}

// stackedFileWarnings looks for the columns that number the imputations in mice, Stata, SAS and SPSS.
func stackedFileWarnings(table *arrowio.Table, used []string) (w warnings) {
	for _, name := range []string{".imp", "_mi_m", "_Imputation_", "Imputation_"} {
		if table.Has(name) && !slices.Contains(used, name) {
			w.add("imputed-as-complete", "the file seems to hold stacked imputations (there is a column %q), but is "+
				"taken as one sample, so its standard errors are far too small; use mi import, and analyze the release", name)
		}
	}
	return w
}

// columnWarnings is for columns whose imputation the variance cannot wholly allow for.
func columnWarnings(m *release.Manifest, table *arrowio.Table, columns []string, rule combine.Rule) (w warnings) {
	means := condmean.VariablesOf(m)
	for _, column := range columns {
		if v := means.Behind(column); v != nil && v.Fit == nil && rule == combine.RuleConditionalMean {
			w.add("lower-bound", "%q came with probabilities but no model, so C2 is unknown and its standard errors, "+
				"from U + C1, are lower bounds", v.Name)
		}
		known := slices.ContainsFunc(m.Variables, func(v release.Variable) bool { return v.Name == column })
		if !known && table.Has(release.FlagColumn(column)) {
			w.add("imputed-as-complete", "%q seems to have been imputed already (there is a column %q), but is taken as "+
				"observed, so its standard errors are too small; analyze the release directory that it came from",
				column, release.FlagColumn(column))
		}
	}
	return w
}

// twinWarnings is for categories that differ only as typing errors would.
func twinWarnings(table *arrowio.Table, columns []string, design survey.Spec) (w warnings) {
	for _, name := range slices.Concat(columns, design.Columns()) {
		if column, err := table.Column(name); err == nil && profile.Twins(column) != "" {
			w.add("similar-categories", profile.TwinsAdvice, name, profile.Twins(column))
		}
	}
	return w
}
