package estimator

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// glm is a generalized linear model, fitted in each domain by solving the weighted score equations
// Σ wᵢxᵢ(yᵢ − μᵢ)μ'ᵢ/V(μᵢ) = 0. They are linear in y, so conditional means can stand for the outcome.
type glm struct {
	*Statistic
	family  models.Family
	outcome condmean.Evaluation
}

func newGLM(st *Statistic, family models.Family, outcome condmean.Evaluation) (Estimator, error) {
	return glm{st, family, outcome}, st.splitFormula()
}

func (g glm) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	outcome, err := s.evaluate(g.Args[0], g.outcome, rows)
	if err != nil {
		return nil, err
	}
	for _, predictor := range g.Predictors.Used() {
		if _, err := s.evaluate(predictor, asPredictor(s.Categorical), rows); err != nil {
			return nil, err
		}
	}
	l := &Linear{Rows: rows}
	fits := make([]*glmFit, rows.Count)
	for d, members := range frame.RowsOf(rows.Of, rows.Count) {
		fit, err := fitGLM(ctx, s, g.family, g.Predictors, outcome[0].Values, members)
		if err != nil {
			return nil, g.Call.Locate(err)
		}
		if fit.model != nil {
			addCoefficients(l, fit, d)
		}
		fits[d] = fit
		l.Fits = append(l.Fits, fit)
	}
	l.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		return refitAll(ctx, fits, len(l.Terms), weights)
	}
	l.formInfluence = func(ctx context.Context) error {
		return formInfluence(ctx, l, s.Workspace, fits, outcome[0].Slopes)
	}
	if !s.TakesScores || len(outcome[0].Slopes) > 0 {
		return l, l.FormInfluence(ctx)
	}
	l.Scores = func(domain int) (*Scores, error) { return fits[domain].scores() }
	return l, nil
}

// boundedOutcome returns an evaluated outcome, which must lie between 0 and most.
func boundedOutcome(
	table *arrowio.Table, e *formula.Expr, v frame.Vector, most float64, wanted string,
) ([]variate, error) {
	row := slices.IndexFunc(v.Values, func(y float64) bool { return y < 0 || y > most })
	if row >= 0 && v.Kind == frame.Numbers {
		return nil, invalidData(e, "%s, row %d: %s is %v, but this outcome must be %s",
			table.Source(), row+1, e, v.Values[row], wanted)
	}
	return []variate{{Values: v.Values}}, v.RequireNumbers(e)
}

// asPredictor serves to find the rows that lack a predictor, and any text among its numbers.
func asPredictor(categorical []string) condmean.Evaluation {
	return func(table *arrowio.Table, e *formula.Expr) ([]variate, error) {
		v, err := frame.EvalPredictor(table, e)
		if err == nil && !e.Is(formula.Column, categorical...) {
			err = v.StrayWord(e)
		}
		return []variate{{Values: v.Values}}, err
	}
}

// addCoefficients adds a domain's coefficients, without their influence.
func addCoefficients(l *Linear, fit *glmFit, domain int) {
	for j, name := range fit.model.Terms {
		at := l.findOrName(TermName{Name: name, Group: fit.groups[name]})
		fit.positions = append(fit.positions, at)
		l.Terms[at].Values[domain] = fit.model.Coefficients[j]
	}
}

// formInfluence gives every term its column.
func formInfluence(ctx context.Context, l *Linear, w *Workspace, fits []*glmFit, slopes condmean.Sensitivity) error {
	for j := range l.Terms {
		l.Terms[j].Influence = w.zeros()
	}
	for d, fit := range fits {
		if fit.model == nil {
			continue
		}
		if err := addInfluence(ctx, l, fit, d, slopes); err != nil {
			return err
		}
	}
	return nil
}

// addInfluence adds that of a domain's rows, which is the inverse information times the row's score
// (Binder 1983): hᵢ·wᵢ(yᵢ − μᵢ), with hᵢ = (X'WX)⁻¹xᵢ·μ'ᵢ/V(μᵢ).
func addInfluence(ctx context.Context, l *Linear, fit *glmFit, domain int, outcomeSlopes condmean.Sensitivity) error {
	h, err := fit.predictor.Sensitivities(ctx, models.Options{Threads: fit.threads})
	if err != nil {
		return err
	}
	residuals := fit.predictor.Means(fit.predictor.Fitted())
	floats.SubTo(residuals, fit.y, residuals)
	floats.Mul(residuals, fit.weights)
	for j, at := range fit.positions {
		term := &l.Terms[at]
		for i, row := range fit.rows {
			term.Influence[row] = h[j][i] * residuals[i]
		}
		term.Sensitivity.Add(outcomeSlopes, func(row int32) float64 {
			if l.Rows.Of[row] != int32(domain) {
				return 0
			}
			i, _ := slices.BinarySearch(fit.rows, row)
			return h[j][i] * fit.weights[i]
		})
	}
	return nil
}

// findOrAdd returns the position of a term. A new one is undefined in every domain.
func (l *Linear) findOrAdd(name TermName, w *Workspace) int {
	at := l.findOrName(name)
	if l.Terms[at].Influence == nil {
		l.Terms[at].Influence = w.zeros()
	}
	return at
}

// findOrName is findOrAdd with no column of influence.
func (l *Linear) findOrName(name TermName) int {
	if at := slices.IndexFunc(l.Terms, func(term Term) bool { return term.Name == name.Name }); at >= 0 {
		return at
	}
	l.Terms = append(l.Terms, Term{TermName: name, Values: undefined(l.Rows.Count)})
	return len(l.Terms) - 1
}

func undefined(count int) []float64 { return slices.Repeat([]float64{math.NaN()}, count) }

// refitter is a regression in one domain.
type refitter interface {
	// refit returns the coefficients under other weights, or nil if those cannot estimate the same model.
	refit(ctx context.Context, weights []float64) ([]float64, error)
	// position returns the place of one of them among the estimand's terms.
	position(term int) int
}

// refitAll returns the coefficients under other weights, by term and then domain.
func refitAll[F refitter](ctx context.Context, fits []F, terms int, weights []float64) ([][]float64, error) {
	values := make([][]float64, terms)
	for j := range values {
		values[j] = undefined(len(fits))
	}
	for d, fit := range fits {
		coefficients, err := fit.refit(ctx, weights)
		if err != nil {
			return nil, fmt.Errorf("under the replicate weights: %w", err)
		}
		for j, coefficient := range coefficients {
			values[fit.position(j)][d] = coefficient
		}
	}
	return values, nil
}
