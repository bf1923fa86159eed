package sampler

import (
	"context"

	"github.com/mi/mi/models"
)

// NewFromChunks is New for a family that streams, with no transform. A binary outcome comes
// as 0 and 1, which stand for the two values.
func NewFromChunks(ctx context.Context, spec Spec, values []float64, chunks models.Chunks, threads int) (Fit, error) {
	model, err := models.FitChunks(ctx, models.Family(spec.Family), chunks, models.Options{Threads: threads})
	if err != nil {
		return nil, err
	}
	spec.maximize(model)
	return spec.Family.Traits().fromModel(spec, model, values), nil
}
