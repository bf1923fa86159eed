package estimator

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// marginsFit is a model's margins over one domain's rows.
type marginsFit struct {
	fit        *glmFit
	prediction prediction
	contrast   *contrast
	// atLevel has the model on the rows as if they all had each level, or nil where it cannot predict that.
	atLevel []*models.Predictor

	names     []string     // of all the estimand's terms
	gradients []linearForm // by the coefficients, of the terms that are defined
	positions []int        // of those among the estimand's
}

// predict builds the matrix at each level with the fit's coding, so that levels and knots stay the same.
func (f *marginsFit) predict(ctx context.Context, predictors formula.Terms, name string, levels []Level) error {
	coding, err := f.fit.builder.Coding(ctx, predictors)
	if err != nil {
		return err
	}
	column, err := f.fit.table.Column(name)
	if err != nil {
		return err
	}
	aliases, err := aliasesOf(ctx, f.fit)
	if err != nil {
		return err
	}
	f.atLevel = make([]*models.Predictor, len(levels))
	for j, level := range levels {
		table, err := f.fit.table.With(column.WithValues(slices.Repeat([]float64{level.Rank}, len(f.fit.rows))))
		if err != nil {
			return err
		}
		x, undefinedRows, err := coding.Matrix(ctx, table)
		if err != nil {
			return err
		}
		if len(undefinedRows) > 0 {
			continue
		}
		estimable, err := allHold(aliases, x, f.fit.weights)
		if estimable {
			f.atLevel[j], err = f.fit.model.On(x)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// alias is a combination of a matrix's columns that is zero in every row that was fitted.
type alias struct {
	weights map[string]float64
	size    float64 // of the largest value in the column that it determines
}

// aliasesOf regresses each column that the fit dropped on the others.
func aliasesOf(ctx context.Context, fit *glmFit) (aliases []alias, err error) {
	x, _ := fit.x.WithOffset(nil) // No length is wrong for none.
	for _, name := range fit.model.Aliased {
		a := alias{weights: map[string]float64{name: 1}}
		column, err := frame.Linear(x, a.weights)
		if err != nil {
			return nil, err
		}
		a.size = floats.Norm(column, math.Inf(1))
		onOthers, err := models.Fit(ctx, models.Normal, x, column, models.Options{Threads: 1, Weights: fit.weights})
		if err != nil {
			return nil, err
		}
		for j, other := range onOthers.Terms {
			a.weights[other] -= onOthers.Coefficients[j]
		}
		aliases = append(aliases, a)
	}
	return aliases, nil
}

// allHold reports whether the aliases are zero in the weighted rows of another matrix too. If not, as when an
// interaction has an empty cell, its predictions would depend on which columns the fit happened to drop.
func allHold(aliases []alias, x *models.Matrix, weights []float64) (bool, error) {
	const rounding = 1e-6
	for _, a := range aliases {
		residuals, err := frame.Linear(x, a.weights)
		if err != nil {
			return false, err
		}
		for i, residual := range residuals {
			if weights[i] != 0 && math.Abs(residual) > rounding*a.size {
				return false, nil
			}
		}
	}
	return true, nil
}

// margin is M = Σwᵢμᵢ/Σwᵢ, or a contrast of two, with its two sources of error.
type margin struct {
	value float64
	// gradient is ∂M/∂β.
	gradient []float64
	// ofCovariates is each row's influence if β were known: wᵢ(μᵢ − M)/Σw.
	ofCovariates []float64
}

func (f *marginsFit) marginAt(ctx context.Context, predictor *models.Predictor) (m margin, err error) {
	shares := slices.Clone(f.fit.weights)
	floats.Scale(1/floats.Sum(shares), shares)
	predicted := f.prediction.values(predictor, f.fit.model.Coefficients)
	m.value = floats.Dot(shares, predicted)
	floats.AddConst(-m.value, predicted)
	m.ofCovariates = floats.MulTo(predicted, predicted, shares)
	m.gradient, err = f.prediction.gradient(ctx, predictor, shares)
	return m, err
}

// against turns a margin into its contrast with the first, by the delta method.
func (m *margin) against(first margin, c *contrast) {
	value, byMargin, byFirst := c.of(m.value, first.value)
	m.value = value
	floats.Scale(byMargin, m.gradient)
	floats.AddScaled(m.gradient, byFirst, first.gradient)
	floats.Scale(byMargin, m.ofCovariates)
	floats.AddScaled(m.ofCovariates, byFirst, first.ofCovariates)
}

// terms returns the margins or their contrasts, with the value NaN for any that is undefined.
func (f *marginsFit) terms(ctx context.Context) (terms []margin, err error) {
	terms = slices.Repeat([]margin{{value: math.NaN()}}, len(f.atLevel))
	for j, predictor := range f.atLevel {
		if predictor == nil || f.contrast != nil && f.atLevel[0] == nil {
			continue
		}
		if terms[j], err = f.marginAt(ctx, predictor); err != nil {
			return nil, err
		}
		if f.contrast != nil && j > 0 {
			terms[j].against(terms[0], f.contrast)
		}
	}
	if f.contrast != nil {
		return terms[1:], nil
	}
	return terms, nil
}

// addTo sets a domain's terms. A row's influence is that of its covariates, plus ∂M/∂β times its influence on β
// (Graubard and Korn 1999), so the design variance has both parts and their covariance.
func (f *marginsFit) addTo(ctx context.Context, l *Linear, domain int) error {
	if f.prediction == nil {
		return nil
	}
	terms, err := f.terms(ctx)
	if err != nil {
		return err
	}
	for at, m := range terms {
		term := &l.Terms[at]
		f.names = append(f.names, term.Name)
		if !frame.IsFinite(m.value) {
			continue
		}
		f.gradients = append(f.gradients, linearForm{term.TermName, m.gradient})
		f.positions = append(f.positions, at)
		term.Values[domain] = m.value
		scatter(term.Influence, m.ofCovariates, f.fit.rows)
		f.prediction.addInfluence(term, m.gradient)
	}
	return nil
}

func (*marginsFit) position(term int) int { return term }

// refit takes both the coefficients and the averages under the other weights.
func (f *marginsFit) refit(ctx context.Context, weights []float64) ([]float64, error) {
	coefficients, err := f.fit.refit(ctx, weights)
	if coefficients == nil {
		return nil, err
	}
	weights = frame.Gather(weights, f.fit.rows)
	values := undefined(len(f.atLevel))
	for j, predictor := range f.atLevel {
		if predictor != nil {
			values[j] = floats.Dot(weights, f.prediction.values(predictor, coefficients)) / floats.Sum(weights)
		}
	}
	if f.contrast == nil {
		return values, nil
	}
	for j := 1; j < len(values); j++ {
		values[j], _, _ = f.contrast.of(values[j], values[0])
	}
	return values[1:], nil
}

// Summary has no reference levels, since predictions do not depend on them.
func (f *marginsFit) Summary() FitSummary {
	model := f.fit.Summary()
	return FitSummary{Problem: model.Problem, Rows: model.Rows, Terms: f.names, Penalized: model.Penalized}
}

// ModelCovariance takes the covariates as fixed, which is why a [Linear] that is Predictive does not use it.
func (f *marginsFit) ModelCovariance(k int) []float64 {
	matrix := make([]float64, k*k)
	if f.fit.model != nil {
		addCovarianceOfForms(matrix, k, f.gradients, f.positions, f.fit.model.Covariance())
	}
	return matrix
}

func (f *marginsFit) AddPriorShare(matrix []float64, k int) {
	if model := f.fit.model; model != nil && model.Penalized {
		addCovarianceOfForms(matrix, k, f.gradients, f.positions, model.PriorShare())
	}
}
