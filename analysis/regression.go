package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// domainFit is a regression on one domain's rows.
type domainFit struct {
	rows       []int32
	x          *models.Matrix
	y, weights []float64
	groups     map[string]string // the formula's term behind each column
	references []string          // the level that each factor is measured from
	model      *models.Model     // nil if there is no fit
	predictor  *models.Predictor
	problem    error // why not
	positions  []int // of the model's terms among the estimand's
}

// regression returns the linearization of lm, logit or poisson.
func regression(family models.Family) func(*sample, *statistic, *membership) (*linear, error) {
	return func(s *sample, st *statistic, rows *membership) (*linear, error) {
		outcome, err := s.evaluate(st.args[0], asOutcome(family), rows)
		if err != nil {
			return nil, err
		}
		for _, predictor := range st.terms.Used() {
			if _, err := s.evaluate(predictor, asPredictor(s.categorical), rows); err != nil {
				return nil, err
			}
		}
		l := &linear{rows: rows, scale: map[models.Family]Scale{models.Logistic: ScaleLogOdds, models.Poisson: ScaleLogRate}[family]}
		for d, members := range frame.RowsOf(rows.of, len(s.domains.keys)) {
			fit, err := s.fitDomain(family, st, outcome[0].values, members)
			if err == nil {
				err = s.addFit(l, fit, d, outcome[0])
			}
			if err != nil {
				return nil, st.call.Errorf("%w", err)
			}
		}
		l.reweigh = func(weights []float64) ([][]float64, error) { return s.refit(l, weights) }
		return l, nil
	}
}

func asOutcome(family models.Family) evaluation {
	return func(table *arrowio.Table, e *formula.Expr) ([]argument, error) {
		v, err := frame.Eval(table, e)
		if err != nil {
			return nil, err
		}
		if family == models.Logistic && v.Kind == frame.Categories {
			classes, err := asClasses(table, e)
			if err == nil && len(classes) != 2 {
				return nil, e.Errorf("%s has %d categories, and a logistic outcome needs two; compare it with one of them", e, len(classes))
			}
			return classes[min(len(classes), 1):], err
		}
		most, wanted := math.Inf(1), "a count or a rate"
		if family == models.Logistic {
			most, wanted = 1, "0 or 1; write the event as a condition, as in y == 2"
		}
		if row := slices.IndexFunc(v.Values, func(y float64) bool { return y < 0 || y > most }); row >= 0 && family != models.Normal && v.Kind == frame.Numbers {
			return nil, e.Errorf("%s, row %d: %s is %v, but this outcome must be %s", table.Source(), row+1, e, v.Values[row], wanted)
		}
		return asNumbers(table, e)
	}
}

// asPredictor is for finding the rows that lack a predictor, and its faults.
func asPredictor(categorical []string) evaluation {
	return func(table *arrowio.Table, e *formula.Expr) ([]argument, error) {
		v, err := frame.Eval(table, e)
		if err == nil && !e.Is(formula.Column, categorical...) {
			err = v.StrayWord(e)
		}
		return []argument{{values: v.Values}}, err
	}
}

// fitDomain builds the matrix from the domain's rows alone, so that its factors have
// only the levels that occur there, as in R.
func (s *sample) fitDomain(family models.Family, st *statistic, y []float64, rows []int32) (fit *domainFit, err error) {
	fit = &domainFit{rows: rows, y: y, weights: s.weights}
	table := s.table
	if len(rows) == 0 {
		fit.problem = errors.New("it has no rows")
		return fit, nil
	}
	if len(rows) < table.Rows() {
		if table, err = frame.Subset(table, st.terms.Columns(), rows); err != nil {
			return nil, err
		}
		fit.y, fit.weights = frame.Gather(y, rows), frame.Gather(s.weights, rows)
	}
	builder := frame.NewBuilder(table, s.categorical, nil).Trusting()
	if fit.x, err = builder.Matrix(s.ctx, st.terms, s.options.Threads); err != nil {
		return nil, err
	}
	fit.groups, fit.references = builder.Groups(), builder.References(st.terms)
	fit.model, err = models.Fit(s.ctx, family, fit.x, fit.y, models.Options{Threads: s.options.Threads, Weights: fit.weights})
	if errors.Is(err, models.ErrTooFewRows) || errors.Is(err, models.ErrNoVariation) {
		fit.problem = err
		return fit, nil
	} else if err != nil {
		return nil, err
	}
	fit.predictor, err = fit.model.On(fit.x)
	return fit, err
}

// addFit adds a domain's coefficients and their influence, (X'WX)⁻¹xᵢ·wᵢ(yᵢ − μᵢ).
func (s *sample) addFit(l *linear, fit *domainFit, d int, outcome argument) error {
	if l.fits = append(l.fits, fit); fit.model == nil {
		return nil
	}
	sensitivities, err := fit.predictor.Sensitivities(s.ctx, models.Options{Threads: s.options.Threads})
	if err != nil {
		return err
	}
	residuals := fit.predictor.Means(fit.predictor.Fitted())
	floats.Mul(floats.SubTo(residuals, fit.y, residuals), fit.weights)
	for j, name := range fit.model.Terms {
		at := slices.IndexFunc(l.terms, func(term linearTerm) bool { return term.name == name })
		if at < 0 {
			at = len(l.terms)
			l.terms = append(l.terms, linearTerm{
				termName: termName{name: name, group: fit.groups[name]}, influence: s.column(),
				values: slices.Repeat([]float64{math.NaN()}, len(s.domains.keys)),
			})
		}
		term := &l.terms[at]
		fit.positions, term.values[d] = append(fit.positions, at), fit.model.Coefficients[j]
		for i, row := range fit.rows {
			term.influence[row] = sensitivities[j][i] * residuals[i]
		}
		term.sensitivity.add(outcome.slopes, func(row int32) float64 {
			if l.rows.of[row] != int32(d) {
				return 0
			}
			i, _ := slices.BinarySearch(fit.rows, row)
			return sensitivities[j][i] * fit.weights[i]
		})
	}
	return nil
}

// refit gives NaN for a domain whose model a replicate cannot estimate whole.
func (s *sample) refit(l *linear, weights []float64) ([][]float64, error) {
	values := make([][]float64, len(l.terms))
	for j := range values {
		values[j] = slices.Repeat([]float64{math.NaN()}, len(l.fits))
	}
	for d, fit := range l.fits {
		if fit.model == nil {
			continue
		}
		model, err := models.Fit(s.ctx, fit.model.Family, fit.x, fit.y, models.Options{Threads: 1, Weights: frame.Gather(weights, fit.rows), Start: fit.model})
		if errors.Is(err, models.ErrTooFewRows) || errors.Is(err, models.ErrNoVariation) || err == nil && (!slices.Equal(model.Terms, fit.model.Terms) || model.Penalized != fit.model.Penalized) {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("under the replicate weights: %w", err)
		}
		for j, position := range fit.positions {
			values[position][d] = model.Coefficients[j]
		}
	}
	return values, nil
}

// classical is the variance of R's lm and glm, placed among k terms.
func (f *domainFit) classical(k int) []float64 {
	matrix := make([]float64, k*k)
	if f.model != nil {
		scale := 1.0
		if f.model.Family == models.Poisson {
			scale = 1 / f.model.Dispersion
		}
		f.place(matrix, k, f.model.Covariance(), scale)
	}
	return matrix
}

// addPriorShare keeps a separated coefficient from looking precise, as it would
// from its influence alone.
func (f *domainFit) addPriorShare(matrix []float64, k int) {
	if f.model != nil && f.model.Penalized {
		f.place(matrix, k, f.model.PriorShare(), 1)
	}
}

func (f *domainFit) place(matrix []float64, k int, part [][]float64, scale float64) {
	for i, row := range part {
		for j, value := range row {
			matrix[f.positions[i]*k+f.positions[j]] += scale * value
		}
	}
}
