package impute

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/parallel"
	"github.com/mi/mi/models"
)

// fillWithMeans makes the one table of a mean release.
func (j *job) fillWithMeans(ctx context.Context) (release.Maker, error) {
	prepare := j.findTogether
	if j.plan.Bootstrap > 0 {
		prepare = j.bootstrap
	}
	if err := prepare(ctx); err != nil {
		return nil, err
	}
	audit := &chain{job: j, current: j.table}
	check := func() error {
		for _, t := range j.targets {
			if err := audit.auditUniverse(&state{target: t}); err != nil {
				return err
			}
			audit.auditClusters(ctx, t)
		}
		return nil
	}
	threads := j.threads
	if j.table.Rows() < 1<<16 { // Too little work to share.
		threads = 1
	}
	if err := parallel.For(ctx, threads, 2, func(_, i int) error { return []func() error{check, j.addMeans}[i]() }); err != nil {
		return nil, err
	}
	return func(context.Context, int) (*arrowio.Table, release.Log, error) {
		table, err := j.table.With() // A derived table, so that closing it never closes the input.
		return table, release.Log{Warnings: audit.log}, err
	}, nil
}

func (j *job) addMeans() error {
	for _, t := range j.targets {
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
			return err
		}
	}
	return nil
}

// withMeans returns the filled column and any probability columns.
func (t *target) withMeans() (filled *arrowio.Column, added []*arrowio.Column, err error) {
	model := t.record.Fit
	if model == nil {
		return t.column.WithValues(t.filledWith(func(int) float64 { return t.distinct[0] })), nil, nil
	}
	predictor, err := t.predictorOn(t.open)
	if err != nil {
		return nil, nil, err
	}
	if t.record.Covariance = model.Covariance(); len(t.record.Classes) == 0 {
		means := predictor.Means(predictor.Fitted())
		return t.column.Widened(t.filledWith(func(i int) float64 { return means[i] })), nil, nil
	}
	classes, probabilitiesOf := t.classValues(), predictor.Probabilities(predictor.Fitted(), 0)
	if t.spec.Categorical || len(classes) > 2 {
		added = t.probabilityColumns(classes, probabilitiesOf)
	}
	if t.column.Type() == arrowio.Category || t.spec.Categorical && len(classes) > 2 {
		// Categories have no mean, and the likeliest class would bias every proportion.
		return t.column, added, nil
	}
	return t.column.Widened(t.filledWith(func(i int) float64 { return floats.Dot(classes, probabilitiesOf(i)) })), added, nil
}

func (t *target) predictorOn(rows []int32) (*models.Predictor, error) {
	x, err := t.x.Matrix.Select(rows)
	if err != nil {
		return nil, err
	}
	return t.record.Fit.On(x)
}

func (t *target) classValues() []float64 { return t.groups[0].fit.Summary().Classes }

func (t *target) probabilityColumns(classes []float64, probabilitiesOf func(i int) []float64) []*arrowio.Column {
	columns, shares := make([]*arrowio.Column, len(classes)), make([][]float64, len(classes))
	for k, value := range classes {
		class := &t.record.Classes[k]
		class.Column, shares[k] = release.ProbabilityColumn(t.Name, class.Label), t.indicator(value)
		columns[k] = arrowio.Floats(class.Column, shares[k])
	}
	for i, row := range t.open {
		for k, probability := range probabilitiesOf(i) {
			shares[k][row] = probability
		}
	}
	return columns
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
