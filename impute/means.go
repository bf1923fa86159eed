package impute

import (
	"context"

	"github.com/mi/mi/arrowio"
)

// fillWithMeans makes the one table of a mean release.
func (j *job) fillWithMeans(targets []*target) (completer, error) {
	table := j.table
	for _, t := range targets {
		filled, added := t.withMeans()
		var err error
		if table, err = table.With(filled); err != nil {
			return nil, err
		}
		if table, err = j.extend(table, append(added, t.flag())...); err != nil {
			return nil, err
		}
	}
	// A derived table, so that closing it never closes the input.
	return func(context.Context, int) (*arrowio.Table, error) { return table.With() }, nil
}

// withMeans returns the filled column and any probability columns.
func (t *target) withMeans() (filled *arrowio.Column, added []*arrowio.Column) {
	if t.family == constant {
		return t.filledWithConstant(), nil
	}
	t.record.Covariance = t.record.Fit.Covariance()
	means := t.predictor.Means()
	if t.family == Normal {
		return t.column.Widened(t.filled(func(i int) float64 { return means[i] })), nil
	}
	if t.categorical {
		for k, value := range t.distinct {
			probabilities := t.indicator(value)
			for i, row := range t.missing {
				if probabilities[row] = means[i]; k == 0 {
					probabilities[row] = 1 - means[i]
				}
			}
			class := &t.record.Classes[k]
			class.Column = t.column.Name() + "_prob_" + class.Label
			added = append(added, arrowio.Floats(class.Column, probabilities))
		}
	}
	if t.column.Type() == arrowio.Category {
		// Text has no mean, and its likeliest class would bias every proportion.
		return t.column, added
	}
	low, high := t.distinct[0], t.distinct[1]
	return t.column.Widened(t.filled(func(i int) float64 { return low + means[i]*(high-low) })), added
}
