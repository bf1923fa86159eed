package estimator

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/models"
)

// predicting is a regression that has margins.
type predicting interface {
	predictors() formula.Terms
	// fitter evaluates the outcome, and drops the rows that lack it or a predictor.
	fitter(s *Sample, rows *Rows) (domainFitter, error)
}

// domainFitter fits one domain's rows. The prediction is nil if the fit has no model.
type domainFitter func(ctx context.Context, members []int32) (*glmFit, prediction, error)

// prediction is what a margin averages: the outcome's mean μᵢ, or one class's probability.
type prediction interface {
	values(p *models.Predictor, coefficients []float64) []float64
	// gradient returns that of Σ wᵢμᵢ by the parameters θ, at their estimates.
	gradient(ctx context.Context, p *models.Predictor, weights []float64) ([]float64, error)
	// addInfluence adds to a term each row's influence on a'θ.
	addInfluence(term *Term, a []float64)
}

func (g glm) predictors() formula.Terms { return g.Predictors }

func (g glm) fitter(s *Sample, rows *Rows) (domainFitter, error) {
	outcome, err := s.evaluate(g.Args[0], g.outcome, rows)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, members []int32) (*glmFit, prediction, error) {
		fit, err := fitGLM(ctx, s, g.family, g.Predictors, outcome[0].Values, members)
		if err != nil || fit.model == nil {
			return fit, nil, err
		}
		mean := predictedMean{fit: fit, outcomeSlopes: outcome[0].Slopes}
		mean.residuals = fit.predictor.Means(fit.predictor.Fitted())
		floats.SubTo(mean.residuals, fit.y, mean.residuals)
		mean.sensitivities, err = fit.predictor.Sensitivities(ctx, models.Options{Threads: fit.threads})
		return fit, mean, err
	}, s.requirePredictors(g.Predictors, rows)
}

// requirePredictors drops the rows that lack any.
func (s *Sample) requirePredictors(predictors formula.Terms, rows *Rows) error {
	for _, predictor := range predictors.Used() {
		if _, err := s.evaluate(predictor, asPredictor(s.Categorical), rows); err != nil {
			return err
		}
	}
	return nil
}

type predictedMean struct {
	fit           *glmFit
	residuals     []float64
	sensitivities [][]float64 // of each coefficient to each row's outcome, per unit of weight
	outcomeSlopes condmean.Sensitivity
}

func (predictedMean) values(p *models.Predictor, coefficients []float64) []float64 {
	return p.Means(models.Parameters{Coefficients: coefficients})
}

func (m predictedMean) gradient(ctx context.Context, p *models.Predictor, weights []float64) ([]float64, error) {
	byEta := p.Means(p.Fitted())
	for i, mean := range byEta {
		byEta[i] = weights[i] * p.Derivative(mean)
	}
	gradients, err := p.Gradients(ctx, [][]float64{byEta}, nil, 1, models.Options{Threads: m.fit.threads})
	return gradients[0], err
}

func (m predictedMean) addInfluence(term *Term, a []float64) {
	rows := m.fit.rows
	byOutcome := make([]float64, len(rows))
	for j, weight := range a {
		floats.AddScaled(byOutcome, weight, m.sensitivities[j])
	}
	floats.Mul(byOutcome, m.fit.weights)
	for i, row := range rows {
		term.Influence[row] += byOutcome[i] * m.residuals[i]
	}
	term.Sensitivity.Add(m.outcomeSlopes, func(row int32) float64 {
		if i, found := slices.BinarySearch(rows, row); found {
			return byOutcome[i]
		}
		return 0
	})
}

// oneClass is a regression of several classes, with the label of the one whose probability is wanted.
type oneClass struct {
	classRegression
	label string
}

func (c oneClass) fitter(s *Sample, rows *Rows) (domainFitter, error) {
	outcome, err := c.outcome(s, rows)
	y := make([]float64, len(s.Weights))
	return func(ctx context.Context, members []int32) (*glmFit, prediction, error) {
		f, err := c.fit(ctx, s, outcome, y, members)
		if err != nil {
			return nil, nil, err
		}
		if f.fit.model == nil {
			return f.fit, nil, nil
		}
		var labels []string
		for _, class := range f.classes {
			labels = append(labels, class.Label)
		}
		class := slices.Index(labels, c.label)
		if class < 0 {
			problem := fmt.Errorf("no row has the class %q, only %s", c.label, suggest.List(labels))
			return &glmFit{rows: f.fit.rows, problem: problem}, nil, nil
		}
		return f.fit, predictedClass{f, c.model, class}, nil
	}, err
}

type predictedClass struct {
	*classFit
	model classModel
	class int
}

func (c predictedClass) values(p *models.Predictor, coefficients []float64) []float64 {
	probabilitiesOf := p.Probabilities(models.Parameters{Coefficients: coefficients}, 0)
	values := make([]float64, len(c.fit.rows))
	for i := range values {
		values[i] = probabilitiesOf(i)[c.class]
	}
	return values
}

func (c predictedClass) gradient(ctx context.Context, p *models.Predictor, weights []float64) ([]float64, error) {
	return c.model.gradient(ctx, c.fit, p, c.class, weights)
}
