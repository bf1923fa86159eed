package analysis

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/congenial"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
)

// uncongenialWarnings is for a statistic that looks for a relation that an imputation model lacked.
func uncongenialWarnings(m *release.Manifest, first *arrowio.Table, q *query, st *estimator.Statistic) (w warnings) {
	if len(m.Variables) == 0 {
		return nil
	}
	a := congenial.Analysis{Outcomes: st.Args, Predictors: st.Predictors, By: q.by}
	if st.Scale == estimator.Correlation || st.Crosses {
		a.Outcomes = st.Args[:1]
		a.Predictors = formula.Terms{Variables: st.Args[1:], Products: [][]int{{0}}}
	}
	for _, condition := range []*formula.Expr{q.where, st.Where} {
		if condition != nil {
			a.Where = append(a.Where, condition.Columns()...)
		}
	}
	a.IsQuantity = func(column string) bool { return !slices.Contains(m.Categorical, column) && isQuantity(first, column) }

	for _, gap := range congenial.Gaps(m, a) {
		name := gap.Variable.Name
		remedy := "with that in the model"
		if canBeCompatible(st) && !slices.Contains(st.Args[0].Columns(), name) {
			remedy = "with the analysis's model in --compatible"
		}
		if len(gap.Columns) > 0 {
			w.add("uncongenial", "the model that imputed %q leaves out %s, so estimates that relate them are pulled "+
				"towards no association; impute again with them among the predictors", name, suggest.List(gap.Columns))
		}
		if len(gap.Terms) > 0 {
			w.add("uncongenial", "the model that imputed %q lacks %s, so the curves or differences between groups that "+
				"%s looks for are pulled towards none; impute again %s",
				name, suggest.List(gap.Terms), st.Call, remedy)
		}
		if len(gap.Curves) > 0 {
			w.add("uncongenial", "the model that imputed %q does not allow for %s, so the curve that %s looks for is "+
				"flattened; impute again with the analysis's model in --compatible, the flexible defaults, or the family cart",
				name, suggest.List(gap.Curves), st.Call)
		}
	}
	return w
}

// canBeCompatible reports whether imputation can be made to agree with a statistic's model.
func canBeCompatible(st *estimator.Statistic) bool {
	return slices.Contains([]string{"lm", "logit", "poisson", "cox"}, st.Name)
}

// isQuantity reports whether a column has numbers, and more than two. It reads only the first chunk
// of a file, which may be too large to hold.
func isQuantity(table *arrowio.Table, name string) bool {
	if table.Chunks() > 1 {
		chunk, err := table.Chunk(0)
		if err != nil {
			return false
		}
		table = chunk
	}
	column, err := table.Column(name)
	if err != nil || column.Type() != arrowio.Integer && column.Type() != arrowio.Float {
		return false
	}
	var seen []float64
	for _, value := range column.Values() {
		if math.IsNaN(value) || slices.Contains(seen, value) {
			continue
		}
		if len(seen) == 2 {
			return true
		}
		seen = append(seen, value)
	}
	return false
}
