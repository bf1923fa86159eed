// Package means fills a variable with its conditional means (Schafer and Schenker 2000), and
// records what the corrections C1 and C2 need of its model.
package means

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// Variable is a model of complete predictors, fitted to all its rows at once.
type Variable struct {
	*model.Model
	X      sampler.Predictors
	Fitted sampler.Summary
	// Record is its entry in the manifest, which the functions here add to.
	Record *release.Variable

	intercepts *intercepts // nil unless it has random ones
}

func (v Variable) isNormal() bool { return v.Fitted.Model != nil && v.Spec.Family.Traits().Gaussian() }

// Fill returns the column with E(y | observed, θ̂) in its open rows and, if it has classes that a mean
// cannot stand for, a column of probabilities for each.
func (v Variable) Fill() (filled *arrowio.Column, probabilities []*arrowio.Column, err error) {
	if target.HasNoMean(v.Column) {
		return nil, nil, fault.New(fault.Unsupported, "kind",
			"%q holds dates or times, which cannot hold a conditional mean; leave it out, or use %s",
			v.Name, fault.Set("kind", release.Multiple))
	}
	if v.Fitted.Model == nil { // It is constant.
		return v.Column.WithValues(v.filledWith(func(int) float64 { return v.Distinct[0] })), nil, nil
	}
	predictor, err := v.predictorOn(v.Open)
	if err != nil {
		return nil, nil, err
	}
	v.Record.Covariance = v.Fitted.Model.Covariance()
	classes := v.Fitted.Classes
	if len(classes) == 0 {
		means := predictor.Means(predictor.Fitted())
		if v.intercepts != nil {
			for i, row := range v.Open {
				means[i] += v.intercepts.inRow(row)
			}
		}
		return v.Column.Widened(v.filledWith(func(i int) float64 { return means[i] })), nil, nil
	}
	probabilitiesOf := predictor.Probabilities(predictor.Fitted(), 0)
	if v.Spec.Categorical || len(classes) > 2 {
		probabilities = v.probabilityColumns(probabilitiesOf)
	}
	if v.Column.Type() == arrowio.Category || v.Spec.Categorical && len(classes) > 2 {
		// Categories have no mean, and the likeliest class would bias every proportion.
		return v.Column, probabilities, nil
	}
	mean := func(i int) float64 { return floats.Dot(classes, probabilitiesOf(i)) }
	return v.Column.Widened(v.filledWith(mean)), probabilities, nil
}

func (v Variable) predictorOn(rows []int32) (*models.Predictor, error) {
	x, err := v.X.Matrix.Select(rows)
	if err != nil {
		return nil, err
	}
	return v.Fitted.Model.On(x)
}

// probabilityColumns also names each column in the record.
func (v Variable) probabilityColumns(probabilitiesOf func(i int) []float64) []*arrowio.Column {
	classes := v.Fitted.Classes
	columns := make([]*arrowio.Column, len(classes))
	shares := make([][]float64, len(classes))
	for k, value := range classes {
		class := &v.Record.Classes[k]
		class.Column = release.ProbabilityColumn(v.Name, class.Label)
		shares[k] = v.indicator(value)
		columns[k] = arrowio.Floats(class.Column, shares[k])
	}
	for i, row := range v.Open {
		for k, probability := range probabilitiesOf(i) {
			shares[k][row] = probability
		}
	}
	return columns
}

// indicator is 1 where the variable has the value, 0 where it has another, and null elsewhere.
func (v Variable) indicator(class float64) []float64 {
	values := make([]float64, v.Column.Len())
	for row, value := range v.Column.Values() {
		if value == class {
			values[row] = 1
		} else if math.IsNaN(value) {
			values[row] = value
		}
	}
	return values
}

// filledWith returns the variable's values with the i-th open one set to fill(i).
func (v Variable) filledWith(fill func(i int) float64) []float64 {
	values := slices.Clone(v.Column.Values())
	for i, row := range v.Open {
		values[row] = fill(i)
	}
	return values
}
