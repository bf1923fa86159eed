package impute

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/models"
)

// fillWithMeans makes the one table of a mean release.
func (j *job) fillWithMeans() (release.Maker, error) {
	audit := &chain{job: j, current: j.table}
	for _, t := range j.targets {
		if err := audit.auditUniverse(&state{target: t}); err != nil {
			return nil, err
		}
		if !t.modelled() {
			continue
		}
		filled, added, err := t.withMeans()
		if err == nil {
			j.table, err = j.table.With(filled)
		}
		if err == nil {
			err = j.extend(added...)
		}
		if err != nil {
			return nil, err
		}
	}
	return func(context.Context, int) (*arrowio.Table, release.Log, error) {
		table, err := j.table.With() // A derived table, so that closing it never closes the input.
		return table, release.Log{Warnings: audit.log}, err
	}, nil
}

// withMeans returns the filled column and any probability columns.
func (t *target) withMeans() (filled *arrowio.Column, added []*arrowio.Column, err error) {
	model := t.record.Fit
	if model == nil {
		return t.column.WithValues(t.filledWith(func(int) float64 { return t.distinct[0] })), nil, nil
	}
	x, err := t.x.Matrix.Select(t.open)
	if err != nil {
		return nil, nil, err
	}
	predictor, err := model.On(x)
	if err != nil {
		return nil, nil, err
	}
	t.record.Covariance = model.Covariance()
	means := predictor.Means(predictor.Fitted())
	if model.Family == models.Normal {
		return t.column.Widened(t.filledWith(func(i int) float64 { return means[i] })), nil, nil
	}
	for k, value := range t.distinct {
		if !t.spec.Categorical {
			break
		}
		probabilities := t.indicator(value)
		for i, row := range t.open {
			if probabilities[row] = means[i]; k == 0 {
				probabilities[row] = 1 - means[i]
			}
		}
		class := &t.record.Classes[k]
		class.Column = t.Name + "_prob_" + class.Label
		added = append(added, arrowio.Floats(class.Column, probabilities))
	}
	if t.column.Type() == arrowio.Category {
		// Text has no mean, and its likeliest class would bias every proportion.
		return t.column, added, nil
	}
	low, high := t.distinct[0], t.distinct[1]
	return t.column.Widened(t.filledWith(func(i int) float64 { return low + means[i]*(high-low) })), added, nil
}

// indicator is 1 where the variable has the value, 0 where it has another, and null elsewhere.
func (t *target) indicator(class float64) []float64 {
	values := make([]float64, t.column.Len())
	for row, value := range t.column.Values() {
		if value == class {
			values[row] = 1
		} else if math.IsNaN(value) {
			values[row] = value
		}
	}
	return values
}

// filledWith returns the variable's values with the i-th open one set to fill(i).
func (t *target) filledWith(fill func(i int) float64) []float64 {
	values := slices.Clone(t.column.Values())
	for i, row := range t.open {
		values[row] = fill(i)
	}
	return values
}
