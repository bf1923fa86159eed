package estimator

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// classModel is what differs between the regressions of an outcome with several classes.
type classModel interface {
	family() models.Family
	// terms returns what is reported of a fit. groups has the formula's term behind each column.
	terms(m *models.Model, classes []Level, groups map[string]string) []linearForm
	scores(fit *glmFit) (directionalScores, error)
	// gradient returns that of Σ wᵢP(yᵢ = class) by the parameters, over a predictor's rows.
	gradient(ctx context.Context, fit *glmFit, p *models.Predictor, class int, weights []float64) ([]float64, error)
}

// directionalScores returns the derivative of each row's log-likelihood along a direction in the parameters.
type directionalScores func(direction []float64) []float64

// linearForm is a term that is a weighted sum of a model's parameters.
type linearForm struct {
	TermName
	weights []float64
}

func coefficientAt(j int, m *models.Model, name TermName) linearForm {
	weights := make([]float64, len(m.Coefficients))
	weights[j] = 1
	return linearForm{name, weights}
}

// classRegression maximizes a weighted likelihood in each domain, over the classes that occur there.
type classRegression struct {
	*Statistic
	model  classModel
	levels []string // the order of the classes, if it was given
}

func newClassRegression(st *Statistic, model classModel) (Estimator, error) {
	c := classRegression{Statistic: st, model: model}
	if list := st.named("levels"); list != nil {
		for _, level := range listed(list) {
			if level.Kind != formula.Text || slices.Contains(c.levels, level.Word) {
				return nil, level.Errorf(`write each class once and in quotes, as in levels = c("low", "middle", "high")`)
			}
			c.levels = append(c.levels, level.Word)
		}
	}
	return c, st.splitFormula()
}

func (c classRegression) isOrdinal() bool { return c.model.family() == models.Ordinal }

// predictors has an intercept whenever thresholds stand for one, so that factors have contrasts.
func (c classRegression) predictors() formula.Terms {
	terms := c.Predictors
	terms.Intercept = terms.Intercept || c.isOrdinal()
	return terms
}

func (c classRegression) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	outcome, err := c.outcome(s, rows)
	if err != nil {
		return nil, err
	}
	l := &Linear{Rows: rows}
	y := make([]float64, len(s.Weights))
	fits := make([]*classFit, rows.Count)
	for d, members := range frame.RowsOf(rows.Of, rows.Count) {
		if fits[d], err = c.fit(ctx, s, outcome, y, members); err != nil {
			return nil, c.Call.Locate(err)
		}
		fits[d].addTo(l, s.Workspace, d)
		l.Fits = append(l.Fits, fits[d])
	}
	l.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		return refitAll(ctx, fits, len(l.Terms), weights)
	}
	return l, nil
}

// outcome returns values whose order is that of the classes. It drops the rows that lack it or a predictor.
func (c classRegression) outcome(s *Sample, rows *Rows) (frame.Vector, error) {
	e := ClassColumn(c.Args[0])
	v, err := frame.Eval(s.Table, e)
	if err != nil {
		return v, err
	}
	evaluated := func(*arrowio.Table, *formula.Expr) ([]variate, error) { return []variate{{Values: v.Values}}, nil }
	if _, err := s.evaluate(e, evaluated, rows); err != nil {
		return v, err
	}
	if err := s.requirePredictors(c.Predictors, rows); err != nil {
		return v, err
	}
	if c.levels != nil {
		return c.inGivenOrder(s, v, rows)
	}
	if c.isOrdinal() && v.Kind == frame.Categories && !v.Ordered && len(v.Levels) > 2 {
		return v, invalidData(e, `the categories of %s (%s) have no declared order; list them from lowest to highest, `+
			`as in ologit(y ~ x, levels = c("low", "middle", "high")), or use mlogit()`, e, suggest.List(v.Levels))
	}
	return v, nil
}

// inGivenOrder recodes the rows that are used as positions in the list of levels.
func (c classRegression) inGivenOrder(s *Sample, v frame.Vector, rows *Rows) (frame.Vector, error) {
	found := frame.FactorOf(v.Values)
	places := make([]int, len(found.Values))
	for code, value := range found.Values {
		places[code] = slices.Index(c.levels, v.TermLabel(value))
	}
	ordered := frame.Vector{Kind: frame.Categories, Levels: c.levels, Values: undefined(len(v.Values))}
	for row, code := range found.Codes {
		if rows.Of[row] < 0 || s.Weights[row] == 0 {
			continue
		}
		if places[code] < 0 {
			return v, invalidData(c.Args[0], "%s, row %d: %s is %q, which levels does not list; "+
				"add it, or leave those rows out with where", s.Table.Source(), row+1, c.Args[0], v.TermLabel(v.Values[row]))
		}
		ordered.Values[row] = float64(places[code])
	}
	return ordered, nil
}
