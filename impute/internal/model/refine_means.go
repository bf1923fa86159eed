package model

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/search"
	"github.com/mi/mi/models"
)

// estimateVariance writes the spread that a search found as a variance function, exp(2s'γ̂), which
// an analysis of conditional means can evaluate from the manifest.
func (s *study) estimateVariance(ctx context.Context, m *Model) (err error) {
	m.found.spread = slices.DeleteFunc(m.found.spread, func(f search.Form) bool {
		return slices.Contains(s.set.Conditional(), f.Predictor.Column.Name()) // It would be undefined in some rows.
	})
	if len(m.found.spread) == 0 {
		return nil
	}
	columns := []models.Term{models.Intercept()}
	for _, form := range m.found.spread {
		columns = append(columns, models.Term{Names: []string{form.String()}, Values: form.Values()})
	}
	data := sampler.Data{Y: s.y, Rows: frame.Sequence(0, len(s.y))}
	if data.Matrix, err = s.matrix(ctx, m.Terms); err != nil {
		return err
	}
	if data.Spread, err = models.NewMatrix(len(s.y), columns...); err != nil {
		return err
	}
	fit, err := sampler.NewLocationScale(ctx, data, nil, sampler.Options{Threads: 1})
	if err != nil || fit.Spread == nil || len(fit.Spread.Terms) < 2 {
		m.found.spread = nil
		return err
	}
	if m.Variance, err = formula.Parse(varianceFunction(fit)); err != nil {
		return err
	}
	m.Variances, err = frame.EvalNumbers(s.set.Table, m.Variance)
	m.Spec.Unweighted = true
	return err
}

// varianceFunction keeps the exponent within what the fitted rows reach, give or take a factor of two in σ.
func varianceFunction(fit *sampler.LocationScale) string {
	var terms []string
	for j, name := range fit.Spread.Terms[1:] {
		terms = append(terms, fmt.Sprintf("%.3g * %s", 2*fit.Spread.Coefficients[j+1], name))
	}
	sum := strings.ReplaceAll(strings.Join(terms, " + "), " + -", " - ")
	least, greatest := fit.SpreadLimits()
	intercept := fit.Spread.Coefficients[0]
	return fmt.Sprintf("exp(pmin(pmax(%s, %.3g), %.3g))", sum, 2*(least-intercept), 2*(greatest-intercept))
}

// shareTerms gives normal variables that are missing together the same terms, and a constant
// variance, without which their residual covariance could not be recorded.
func shareTerms(all []*Model) error {
	normals := slices.DeleteFunc(slices.Clone(all), func(m *Model) bool {
		return m.found.predictors == nil || !m.Spec.Family.Traits().Gaussian()
	})
	for len(normals) > 0 {
		first := normals[0]
		isCompanion := func(m *Model) bool {
			return slices.Equal(m.Open, first.Open) && slices.Equal(m.Observed, first.Observed) &&
				formula.Sum(m.mains).String() == formula.Sum(first.mains).String()
		}
		companions := slices.DeleteFunc(slices.Clone(normals), func(m *Model) bool { return !isCompanion(m) })
		normals = slices.DeleteFunc(normals, isCompanion)
		if len(companions) == 1 {
			continue
		}
		predictors, terms := first.found.predictors, []search.Term(nil)
		for _, m := range companions {
			terms = search.Union(predictors, terms, m.found.terms)
		}
		for _, m := range companions {
			if m.Spec.Unweighted {
				m.Variance, m.Variances, m.found.spread, m.Spec.Unweighted = nil, nil, nil, false
			}
			if err := m.setTerms(predictors, terms); err != nil {
				return err
			}
		}
	}
	return nil
}
