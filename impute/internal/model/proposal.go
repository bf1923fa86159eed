package model

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/shrink"
	"github.com/mi/mi/models"
)

// FitToDraws fits the model to its observed rows and to some imputed ones, at their current values. A model
// that leaves out an outcome must be, since the outcome may be why values are missing.
func (m *Model) FitToDraws(ctx context.Context, x sampler.Predictors, current []float64, imputed []int32,
	options sampler.Options,
) (sampler.Fit, error) {
	data := m.Data(m.Groups[0], x, nil)
	data.Y = current
	if m.Spec.Family.Traits().Shaped { // Its scale stays that of the observed values.
		data.Imputed = imputed
	} else {
		data.Rows = merged(data.Rows, imputed)
	}
	return sampler.New(ctx, m.Spec, data, options)
}

// merged returns two ascending lists as one.
func merged(a, b []int32) []int32 {
	rows := make([]int32, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if b[0] < a[0] {
			a, b = b, a
		}
		rows, a = append(rows, a[0]), a[1:]
	}
	return append(append(rows, a...), b...)
}

// Floor is the least value that a search for a draw may give: no variable that is never negative becomes so,
// unless its model is normal on its own scale.
func (m *Model) Floor() float64 {
	least := slices.Min(frame.Gather(m.Column.Values(), m.Observed))
	if least < 0 || m.Spec.Family.Traits().Gaussian() && m.Spec.Transform == sampler.NoTransform {
		return math.Inf(-1)
	}
	return least
}

// FollowsOutcome reports whether the variable's draws are weighed by the likelihood of another.
func (m *Model) FollowsOutcome() bool { return m.Outcome != nil || len(m.Given) > 0 }

// anchor gives a weak prior to the columns that the observed rows say nothing of, such as a level that occurs
// only where the variable is missing. Fitted to its own draws, such a coefficient would wander without end.
func (m *Model) anchor(ctx context.Context, pilot *target.Pilot, policy Policy) error {
	if len(m.Given) == 0 || len(m.Distinct) < 2 || m.shrinks(policy) || m.Spec.Family.Traits().Selects {
		return nil
	}
	builder, err := pilot.BuilderFor(m.Terms.Columns())
	if err != nil {
		return err
	}
	x, err := builder.Matrix(ctx, m.Terms, 1)
	if err != nil {
		return err
	}
	observed, err := x.Select(m.Observed)
	if err != nil {
		return err
	}
	fit, err := models.Fit(ctx, models.Normal, observed, m.Column.Values(), models.Options{Threads: 1, Approximate: true})
	if err != nil || len(fit.Aliased) == 0 {
		return ctx.Err() // The model's own fit will report any other error.
	}
	if m.Spec.Prior, err = shrink.Weak(ctx, x); err != nil || m.Spec.Family.Traits().Classes {
		return err
	}
	for _, name := range fit.Terms {
		m.Spec.Prior[name] = 0
	}
	return nil
}
