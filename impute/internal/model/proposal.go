package model

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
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
