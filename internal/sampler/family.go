package sampler

import (
	"context"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/models"
)

// Family names a way of modelling a variable.
type Family string

// families is the one list of them, in the order in which they are offered.
var families = []Traits{
	flexibleFamily,
	normalFamily,
	logisticFamily,
	multinomialFamily,
	ordinalFamily,
	poissonFamily,
	pmmFamily,
	twoPartFamily,
	cartFamily,
}

// Traits is all that other code may know of a family. It asks these, and never compares names.
type Traits struct {
	Name Family
	// Words names the family in a sentence of the report.
	Words string

	// Classes says that each distinct value is a class, and MostClasses is how many it can take.
	Classes     bool
	MostClasses int
	// EquationPerClass says that each class but the first has its own coefficients.
	EquationPerClass bool
	// NeedsOrder says that it would read an order into categories that have none.
	NeedsOrder bool
	// Counts says that the values must be whole numbers, none below zero.
	Counts bool
	// Hurdle says that zeros have a model of their own, and the other values another.
	Hurdle bool
	// Donates says that every draw is an observed value, so that it can impute categories too.
	Donates bool
	// Unbounded says that draws can fall any distance outside the observed range.
	Unbounded bool
	// Selects says that it takes features, not a matrix, and finds its own predictors and interactions.
	Selects bool
	// Shrinks says that it takes a prior, and so can bear more predictors.
	Shrinks bool
	// Shaped says that its scale and spread are to be chosen from the data, and that unless it is
	// smoothed it gives observed values wherever it can.
	Shaped bool
	// Score says that it has a score function, as the kinds mean and plugin need.
	Score bool

	// TakesIntercepts and TakesSlopes say which random effects it can have.
	TakesIntercepts, TakesSlopes bool
	// The settings that it takes.
	TakesTransform, TakesVariance, TakesDonors, TakesSmooth bool

	fit func(context.Context, Spec, Data, Options) (Fit, error)
	// fromModel, if set, makes a fit from a regression alone, so that the family can be streamed.
	// values are the two classes of a binary variable.
	fromModel func(spec Spec, model *models.Model, values []float64) Fit
}

// Traits returns the family's. Those of an unknown family are all zero.
func (f Family) Traits() Traits {
	for _, traits := range families {
		if traits.Name == f {
			return traits
		}
	}
	return Traits{}
}

// Families lists the families that pass a test, or all if it is nil.
func Families(keep func(Traits) bool) []Family {
	var names []Family
	for _, traits := range families {
		if keep == nil || keep(traits) {
			names = append(names, traits.Name)
		}
	}
	return names
}

// Streams reports whether the family can be fitted a chunk of rows at a time.
func (t Traits) Streams() bool { return t.fromModel != nil }

// TakesCategories reports whether the family can impute codes.
func (t Traits) TakesCategories() bool { return t.Classes || t.Donates }

// Gaussian reports whether every value comes from one normal regression, on some scale.
func (t Traits) Gaussian() bool { return t.Unbounded && !t.Hurdle }

// MostClasses is the most distinct values that any family of classes can model.
const MostClasses = 500

// mostMultinomialClasses is where a default multinomial model has too many
// equations to leave room for predictors.
const mostMultinomialClasses = 20

// Default returns the family of a column that has this many distinct values.
// A parametric one is for a release that needs a likelihood.
func Default(column *arrowio.Column, distinct int, categorical, parametric bool) Family {
	if distinct > 2 && !categorical && !parametric {
		return Flexible
	}
	return Linear(column, distinct, categorical, parametric)
}

// Linear is Default for a written model, and under the linear defaults.
func Linear(column *arrowio.Column, distinct int, categorical, parametric bool) Family {
	switch {
	case distinct <= 2:
		return Logistic
	case categorical && column.Ordered() && !parametric:
		return Ordinal
	case categorical && (distinct <= mostMultinomialClasses || parametric):
		return Multinomial
	case categorical:
		return CART
	case column.Type() == arrowio.Integer && !parametric:
		return PMM
	}
	return Normal
}
