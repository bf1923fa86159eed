package impute

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/parallel"
	"github.com/mi/mi/internal/rng"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// findTogether records the residual covariance of normal variables that are missing in the
// same rows and have the same predictors (Schafer and Schenker 2000, section 6.1).
func (j *job) findTogether(context.Context) error {
	normals := slices.DeleteFunc(slices.Clone(j.targets), func(t *target) bool { return t.record.Fit == nil || t.record.Fit.Family != models.Normal })
	residuals := map[*target][]float64{}
	for _, t := range normals {
		companions := slices.DeleteFunc(slices.Clone(normals), func(other *target) bool {
			return !slices.Equal(other.record.Fit.Terms, t.record.Fit.Terms) || !slices.Equal(other.open, t.open) || !slices.Equal(other.observed, t.observed)
		})
		if len(companions) == 1 {
			continue
		}
		t.record.Together = new(release.Together)
		for _, other := range companions {
			if residuals[other] == nil {
				predictor, err := other.predictorOn(other.observed)
				if err != nil {
					return err
				}
				residuals[other] = frame.Gather(other.column.Values(), other.observed)
				floats.Sub(residuals[other], predictor.Means(predictor.Fitted()))
			}
		}
		for _, other := range companions {
			covariance := floats.Dot(residuals[t], residuals[other]) / float64(len(t.observed)-len(t.record.Fit.Terms))
			t.record.Together.Variables, t.record.Together.Covariances = append(t.record.Together.Variables, other.Name), append(t.record.Together.Covariances, covariance)
		}
	}
	return nil
}

// bootstrap replaces each Γ by the spread of refits to resampled PSUs (section 4.5).
func (j *job) bootstrap(ctx context.Context) error {
	for _, t := range j.targets {
		model := t.record.Fit
		if model == nil {
			continue
		}
		deviations := make([][]float64, j.plan.Bootstrap)
		err := parallel.For(ctx, j.threads, len(deviations), func(_, b int) error {
			data := t.dataOf(t.groups[0], *t.x, j.design.Bootstrap(rng.New(j.plan.Seed, rng.Bootstrap, b+1)))
			fit, err := sampler.New(ctx, t.spec, data, sampler.Options{Threads: 1, Previous: t.groups[0].fit.Summary()})
			if err != nil || data.Weights == nil {
				return ctx.Err()
			}
			if refit := fit.Summary().Model; refit != nil && slices.Equal(refit.Terms, model.Terms) && len(refit.Coefficients) == len(model.Coefficients) {
				deviations[b] = floats.SubTo(make([]float64, len(model.Coefficients)), refit.Coefficients, model.Coefficients)
			}
			return nil
		})
		if err != nil {
			return err
		}
		deviations = slices.DeleteFunc(deviations, func(deviation []float64) bool { return deviation == nil })
		if lost := j.plan.Bootstrap - len(deviations); 2*lost > j.plan.Bootstrap {
			return j.errorf("the model for %q cannot be fitted whole to most resamples of the PSUs; merge its sparse categories, or leave out --bootstrap", t.Name)
		} else if lost > 0 {
			j.warnings.add("lost-replicates", t.Name, "the model for %q could not be fitted whole to %d of the resamples, so its Γ may be too small; merge its sparse categories", t.Name, lost)
		}
		for _, deviation := range deviations {
			floats.Scale(1/math.Sqrt(float64(len(deviations))), deviation)
		}
		model.SetDeviations(deviations)
	}
	return nil
}
