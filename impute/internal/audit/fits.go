package audit

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/support"
	"github.com/mi/mi/models"
)

// Fits warns of surprises in the fits of a variable's groups.
func Fits(m *model.Model, summaries []sampler.Summary, synthetic bool, notes *warn.List) {
	for k, summary := range summaries {
		g := m.Groups[k]
		if summary.Constant {
			notes.Add("constant", m.Name,
				"%q is %s wherever it is observed%s, so it was filled with that value, and its standard errors allow for no other",
				m.Name, m.Column.Label(m.Column.Values()[g.Observed[0]]), g.Within())
		}
		for _, fit := range []*models.Model{summary.Model, summary.Amount} {
			if fit != nil {
				checkRegression(m, g, fit, notes)
			}
		}
		if m.Spec.Family.Traits().Gaussian() && summary.Model != nil {
			checkResidualVariance(m, summary.Model.Dispersion, synthetic, notes)
		}
		if synthetic && m.Spec.Family.Traits().Shaped && summary.Model != nil {
			checkDetermined(m, cmp.Or(summary.Amount, summary.Model).Dispersion, scoresOf(m, g, summary), notes)
		}
	}
}

func checkRegression(m *model.Model, g target.Group, fit *models.Model, notes *warn.List) {
	name := m.Name
	isHarmless := func(column string) bool {
		return frame.IsIndicator(column) || m.WasFound(column) || m.IsBalanced(column)
	}
	if aliased := slices.DeleteFunc(slices.Clone(fit.Aliased), isHarmless); len(aliased) > 0 {
		notes.Add("aliased", name,
			"dropped from the model for %q%s because, in the rows that observe it, the earlier terms determine them: %s; "+
				"check that the model that remains suits the missing rows", name, g.Within(), suggest.List(aliased))
	}
	if fit.Penalized || m.Separated() {
		notes.Add("separation", name,
			"the predictors of %q%s separate its outcomes, or nearly so, in some rows, so its fit is penalised to stay finite; "+
				"merge sparse categories or drop the predictor to avoid this", name, g.Within())
	}
}

func checkResidualVariance(m *model.Model, variance float64, synthetic bool, notes *warn.List) {
	if m.Spec.Maximum && m.Spec.Whole && variance < 1 && m.Variances == nil {
		notes.Add("coarse-rounding", m.Name,
			"normal draws of %q are rounded to whole numbers that are far apart for its spread, "+
				"which its score function does not allow for; use the family multinomial or poisson", m.Name)
	}
	if synthetic && m.Spec.Transform == sampler.NoTransform {
		checkDetermined(m, variance, frame.Gather(m.Column.Values(), m.Observed), notes)
	}
}

// scoresOf returns what a group's flexible regression was fitted to.
func scoresOf(m *model.Model, g target.Group, summary sampler.Summary) []float64 {
	values := frame.Gather(m.Column.Values(), g.Observed)
	if summary.Amount != nil {
		values = slices.DeleteFunc(values, func(value float64) bool { return value == 0 })
	}
	scale := support.Of(values).On(m.Spec.Scale)
	for i, value := range values {
		values[i] = scale.Score(value)
	}
	return values
}

// checkDetermined compares a residual variance with that of the values that were regressed.
func checkDetermined(m *model.Model, variance float64, values []float64, notes *warn.List) {
	const leastUnexplained = 1e-3 // 1 − R²
	if variance < leastUnexplained*stat.Variance(values, nil) && !constraintsExplain(m) {
		notes.Add("determined", m.Name,
			"its predictors all but determine %q, so they give it away unless they are replaced too; "+
				"replace them, or declare them with derive in a job file", m.Name)
	}
}
