package estimator

import (
	"context"
	"errors"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// glmFit is a generalized linear model on one domain's rows.
type glmFit struct {
	rows       []int32
	table      *arrowio.Table // of those rows
	builder    *frame.Builder
	x          *models.Matrix
	y, weights []float64 // in those rows
	groups     map[string]string
	references []string
	threads    int

	model     *models.Model // nil if there is no fit
	problem   error         // why not
	predictor *models.Predictor
	positions []int // of the model's terms among the estimand's
}

var (
	_ Fit        = (*glmFit)(nil)
	_ Likelihood = (*glmFit)(nil)
)

// fitGLM builds the matrix from the domain's rows alone, so that its factors have only the levels that
// occur there, as in R. A domain that is too small or too uniform to fit is no error.
func fitGLM(
	ctx context.Context, s *Sample, family models.Family, predictors formula.Terms, y []float64, rows []int32,
) (fit *glmFit, err error) {
	fit = &glmFit{rows: rows, y: y, weights: s.Weights, threads: s.Threads}
	if len(rows) == 0 {
		fit.problem = errors.New("it has no rows")
		return fit, nil
	}
	table := s.Table
	if len(rows) < table.Rows() {
		if table, err = frame.Subset(table, predictors.Columns(), rows); err != nil {
			return nil, err
		}
		fit.y = frame.Gather(y, rows)
		fit.weights = frame.Gather(s.Weights, rows)
	}
	builder := frame.NewBuilder(table, s.Categorical, nil).Trusting()
	if fit.x, err = builder.Matrix(ctx, predictors, s.Threads); err != nil {
		return nil, err
	}
	fit.table = table
	fit.builder = builder
	fit.groups = builder.Groups()
	fit.references = builder.References(predictors)
	if fit.problem = builder.CheckReferences(predictors); fit.problem != nil {
		return fit, nil //nolint:nilerr // It is this domain's alone, and is reported with its fit.
	}

	options := models.Options{Threads: s.Threads, Weights: fit.weights, ObservedInformation: s.ExactDerivative}
	fit.model, err = models.Fit(ctx, family, fit.x, fit.y, options)
	if isInestimable(err) {
		fit.problem = err
		return fit, nil
	} else if err != nil {
		return nil, err
	}
	fit.predictor, err = fit.model.On(fit.x)
	return fit, err
}

func isInestimable(err error) bool {
	return errors.Is(err, models.ErrTooFewRows) || errors.Is(err, models.ErrNoVariation)
}

func (f *glmFit) position(term int) int { return f.positions[term] }

func (f *glmFit) scores() (*Scores, error) {
	if f.model == nil {
		return nil, nil
	}
	bread, of, err := f.predictor.Scores(f.y, f.weights)
	return &Scores{Rows: f.rows, Of: of, Bread: bread, Positions: f.positions}, err
}

func (f *glmFit) refit(ctx context.Context, weights []float64) ([]float64, error) {
	if f.model == nil {
		return nil, nil
	}
	// Γ goes unused, and the observed information takes no further pass.
	options := models.Options{Threads: 1, Weights: frame.Gather(weights, f.rows), Start: f.model, ObservedInformation: true}
	model, err := models.Fit(ctx, f.model.Family, f.x, f.y, options)
	switch {
	case isInestimable(err):
		return nil, nil
	case err != nil:
		return nil, err
	case !slices.Equal(model.Terms, f.model.Terms) || model.Penalized != f.model.Penalized:
		return nil, nil
	}
	return model.Coefficients, nil
}

func (f *glmFit) Summary() FitSummary {
	summary := FitSummary{Problem: f.problem, Rows: len(f.rows), Groups: f.groups, References: f.references}
	if f.model == nil {
		return summary
	}
	summary.Terms = f.model.Terms
	summary.Aliased = f.model.Aliased
	summary.Penalized = f.model.Penalized
	if f.model.Family.Traits().Counts {
		summary.Overdispersion = f.model.Dispersion
	}
	return summary
}

// ModelCovariance is that of R's lm and glm, which allows counts no overdispersion.
func (f *glmFit) ModelCovariance(k int) []float64 {
	matrix := make([]float64, k*k)
	if f.model == nil {
		return matrix
	}
	scale := 1.0
	if f.model.Family.Traits().Counts {
		scale = 1 / f.model.Dispersion
	}
	f.addScaled(matrix, k, scale, f.model.Covariance())
	return matrix
}

func (f *glmFit) AddPriorShare(matrix []float64, k int) {
	if f.model != nil && f.model.Penalized {
		f.addScaled(matrix, k, 1, f.model.PriorShare())
	}
}

// addScaled adds a matrix over the model's terms to one over the estimand's k.
func (f *glmFit) addScaled(matrix []float64, k int, scale float64, part [][]float64) {
	for i, row := range part {
		for j, value := range row {
			matrix[f.positions[i]*k+f.positions[j]] += scale * value
		}
	}
}

func (f *glmFit) Maximize(ctx context.Context, restrictions []models.Restriction) (models.Parameters, error) {
	return f.predictor.Maximize(ctx, f.y, restrictions, models.Options{Threads: f.threads, Weights: f.weights})
}

func (f *glmFit) LogLikelihood(at models.Parameters, weights []float64) float64 {
	if weights == nil {
		return f.predictor.LogLikelihood(at, f.y, f.weights)
	}
	return f.predictor.LogLikelihood(at, f.y, frame.Gather(weights, f.rows))
}
