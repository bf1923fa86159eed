package sampler

import (
	"context"

	"github.com/mi/mi/models"
)

// NewFromChunks is New for the normal, logistic or Poisson family, with no transform. A
// logistic outcome comes as 0 and 1, which stand for the two values.
func NewFromChunks(ctx context.Context, spec Spec, values []float64, chunks models.Chunks, threads int) (Fit, error) {
	model, err := models.FitChunks(ctx, models.Family(spec.Family), chunks, models.Options{Threads: threads})
	if err != nil {
		return nil, err
	}
	switch spec.maximize(model); spec.Family {
	case Normal:
		return &normal{spec: spec, model: model}, nil
	case Poisson:
		return &counts{model, spec}, nil
	default:
		return &classes{values, model, spec}, nil
	}
}
