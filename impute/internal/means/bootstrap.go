package means

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// Bootstrap resamples the PSUs of a design.
type Bootstrap struct {
	Design    *survey.Design
	Resamples int
	Seed      uint64
	Threads   int
}

// ReplaceCovariance sets a model's Γ to the mean of (θ̂* − θ̂)(θ̂* − θ̂)' over refits to the
// resamples, which allows for clustering (Schafer and Schenker 2000, section 4.5).
func (b Bootstrap) ReplaceCovariance(ctx context.Context, v Variable, notes *warn.List) error {
	if v.Fitted.Model == nil {
		return nil
	}
	deviation, err := v.resampler()
	if err != nil {
		return err
	}
	deviations := make([][]float64, b.Resamples)
	err = parallel.For(ctx, b.Threads, b.Resamples, func(_, i int) error {
		deviations[i] = deviation(ctx, b.Design.Bootstrap(rng.New(b.Seed, rng.Bootstrap, i+1)))
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	deviations = slices.DeleteFunc(deviations, func(deviation []float64) bool { return deviation == nil })
	lost := b.Resamples - len(deviations)
	if 2*lost > b.Resamples {
		return fault.New(fault.CannotFit, "bootstrap",
			"the model for %q cannot be fitted whole to most resamples of the PSUs; merge its sparse categories, or leave out %s",
			v.Name, fault.Option("bootstrap"))
	}
	if lost > 0 {
		notes.Add("lost-replicates", v.Name,
			"the model for %q could not be fitted whole to %d of the resamples, so its Γ may be too small; merge its sparse categories",
			v.Name, lost)
	}
	for _, deviation := range deviations {
		floats.Scale(1/math.Sqrt(float64(len(deviations))), deviation)
	}
	v.Fitted.Model.SetDeviations(deviations)
	return nil
}

// CheckResampling refuses random intercepts whose clusters a resample of the PSUs would break up.
func CheckResampling(set *target.Set, variables []Variable) error {
	var psus target.Level
	if name := set.Roles.Design.PSU; name != "" {
		var err error
		if psus, err = set.LevelOf([]string{name}); err != nil {
			return err
		}
	}
	for _, v := range variables {
		if v.intercepts == nil {
			continue
		}
		if outermost := v.intercepts.levels[0]; psus.Codes == nil || !outermost.Within(psus) {
			return target.Error(set.Table, fault.ConflictingOptions, "bootstrap",
				"the model for %q has %s, and the bootstrap would break up those clusters; give %s, or leave out %s",
				v.Name, termOf(outermost), fault.Set("psu", outermost.Name()), fault.Option("bootstrap"))
		}
	}
	return nil
}

// resampler returns θ̂* − θ̂ from a factor for each row, or nil if that resample does not determine every coefficient.
type resampler func(ctx context.Context, factors []float64) []float64

// resampler does not refit random intercepts. It takes one Newton step from β̂, at the fitted variances:
// Γ Σ wᵢxᵢêᵢ/(σ²vᵢ), with wᵢ the row's factor and êᵢ its residual from xᵢ'β̂ and the predicted intercepts.
func (v Variable) resampler() (resampler, error) {
	if v.intercepts == nil {
		return v.refit, nil
	}
	estimator := v.intercepts.estimator
	scores := estimator.Scores(estimator.residuals)
	v.Fitted.Model = estimator.Model
	predictor, err := v.predictorOn(v.Observed)
	return func(ctx context.Context, factors []float64) []float64 {
		resampled := frame.Gather(factors, v.Observed)
		floats.Mul(resampled, scores)
		sums, err := predictor.Gradients(ctx, [][]float64{resampled}, nil, 1, models.Options{Threads: 1})
		if err != nil {
			return nil
		}
		return predictor.Solve(sums[0])
	}, err
}

func (v Variable) refit(ctx context.Context, resample []float64) []float64 {
	data := v.Data(v.Groups[0], v.X, resample)
	fit, err := sampler.New(ctx, v.Spec, data, sampler.Options{Threads: 1, Previous: v.Fitted})
	if err != nil || data.Weights == nil {
		return nil
	}
	whole, refit := v.Fitted.Model, fit.Summary().Model
	if refit == nil || !slices.Equal(refit.Terms, whole.Terms) || len(refit.Coefficients) != len(whole.Coefficients) {
		return nil
	}
	return floats.SubTo(make([]float64, len(whole.Coefficients)), refit.Coefficients, whole.Coefficients)
}
