package sampler

import (
	"context"
	"math/rand/v2"

	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/models"
)

// randomEffects is a linear regression's fit in clusters. Its own methods take nil for none, and then
// give the regression's results.
type randomEffects struct{ *mixed.Linear }

// fitEffects returns nil if the data have no clusters, or the regression leaves nothing to explain.
func fitEffects(ctx context.Context, model *models.Model, data Data, options Options) (*randomEffects, error) {
	if data.Clusters == nil || !(model.Dispersion > 0) || len(model.Terms) == 0 {
		return nil, nil
	}
	predictor, err := predictorOn(model, data.Predictors, data.Rows)
	if err != nil {
		return nil, err
	}
	regression := mixed.Regression{Model: model, Predictor: predictor, Y: data.Y, Rows: data.Rows, Ridge: data.prior.Of(model.Terms)}
	linear, err := mixed.FitLinear(ctx, data.Clusters, regression, options.Previous.Effects, options.Approximate)
	if err != nil {
		return nil, err
	}
	return &randomEffects{linear}, nil
}

func (e *randomEffects) summarize(regression *models.Model) (*models.Model, *mixed.Estimate) {
	if e == nil {
		return regression, nil
	}
	return e.Model(), e.Copy()
}

// fittedMeans returns those of the rows that the regression's predictor is on.
func (e *randomEffects) fittedMeans(predictor *models.Predictor, rows []int32) []float64 {
	if e == nil {
		return predictor.Linear(predictor.Fitted(), 0)
	}
	means := predictor.Linear(models.Parameters{Coefficients: e.Model().Coefficients}, 0)
	e.Predicted().AddTo(means, rows)
	return means
}

func (e *randomEffects) draw(ctx context.Context, predictor *models.Predictor, r *rand.Rand) (models.Parameters, mixed.Effects, error) {
	if e == nil {
		return predictor.Draw(r), mixed.Effects{}, nil
	}
	return e.Draw(ctx, nil, r)
}
