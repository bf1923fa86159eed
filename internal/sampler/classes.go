package sampler

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// The families of classes.
const (
	Logistic    Family = "logistic"
	Multinomial Family = "multinomial"
	Ordinal     Family = "ordinal"
)

var (
	logisticFamily = Traits{
		Name:            Logistic,
		Words:           "logistic regression",
		Shrinks:         true,
		TakesIntercepts: true,
		Classes:         true,
		MostClasses:     2,
		Score:           true,
		fit:             newClasses,
		fromModel: func(spec Spec, model *models.Model, values []float64) Fit {
			return &classes{values: values, model: model, spec: spec}
		},
	}
	multinomialFamily = Traits{
		Name:             Multinomial,
		Words:            "multinomial logistic regression",
		Shrinks:          true,
		TakesIntercepts:  true,
		Classes:          true,
		MostClasses:      MostClasses,
		EquationPerClass: true,
		Score:            true,
		fit:              newClasses,
	}
	ordinalFamily = Traits{
		Name:            Ordinal,
		Words:           "proportional-odds regression",
		Shrinks:         true,
		TakesIntercepts: true,
		Classes:         true,
		MostClasses:     MostClasses,
		NeedsOrder:      true,
		fit:             newClasses,
	}
)

// classes is a logistic, multinomial or ordinal model of the values that occur. Its coefficients
// are drawn from their large-sample posterior, N(β̂, Γ).
type classes struct {
	values []float64
	model  *models.Model
	spec   Spec
	// fitted is the model on some of the rows that it was fitted to, if its draws are to be balanced.
	fitted *models.Predictor
	// clusters is nil unless it has random intercepts.
	clusters *clusteredClasses
}

func newClasses(ctx context.Context, spec Spec, data Data, options Options) (Fit, error) {
	return fitClasses(ctx, spec, data, options)
}

func fitClasses(ctx context.Context, spec Spec, data Data, options Options) (c *classes, err error) {
	c = &classes{values: distinct(data), spec: spec}
	if !numberedFromZero(c.values) {
		data = data.recoded(func(value float64) float64 {
			class, _ := slices.BinarySearch(c.values, value)
			return float64(class)
		})
	}
	family := models.Family(spec.Family)
	if len(c.values) == 2 { // All three are then the same model.
		family = models.Logistic
	}
	if c.model, err = regress(ctx, family, data, options, options.Previous.Model); err != nil {
		return nil, err
	}
	if spec.Prior != nil && !spec.AtFitted && family != models.Ordinal {
		if c.fitted, err = predictorOn(c.model, data.Predictors, frame.Thinned(data.Rows, balanceRows)); err != nil {
			return nil, err
		}
	}
	if data.Clusters != nil {
		c.clusters, err = newClusteredClasses(c.model, data, options.Previous.Latent)
	}
	return c, err
}

func distinct(data Data) []float64 {
	var values []float64
	for _, row := range data.Rows {
		value := data.Y[row]
		if small := int(value); small >= 0 && small < len(values) && values[small] == value {
			continue
		}
		if at, found := slices.BinarySearch(values, value); !found {
			values = slices.Insert(values, at, value)
		}
	}
	return values
}

func numberedFromZero(values []float64) bool {
	for i, value := range values {
		if value != float64(i) {
			return false
		}
	}
	return true
}

func (c *classes) Summary() Summary {
	return Summary{Classes: c.values, Model: c.model, Latent: c.clusters.estimates()}
}

// drawProbabilities draws the parameters, and returns the class probabilities of the i-th of some rows.
func (c *classes) drawProbabilities(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (func(i int) []float64, error) {
	predictor, err := predictorOn(c.model, x, rows)
	if err != nil {
		return nil, err
	}
	if c.clusters == nil {
		drawn := c.spec.parameters(predictor, r)
		c.steady(drawn)
		return predictor.Probabilities(drawn, c.spec.Delta), nil
	}
	drawn, intercepts, err := c.clusters.draw(ctx, c.steady, r)
	if err != nil {
		return nil, err
	}
	marginal := predictor.Probabilities(drawn, c.spec.Delta)
	return func(i int) []float64 { return c.clusters.given(intercepts, rows[i], marginal(i)) }, nil
}

// steady corrects a draw of a shrunk model's parameters for their posterior's not being normal.
func (c *classes) steady(drawn models.Parameters) {
	if c.fitted == nil {
		return
	}
	along := newRay(c.fitted, drawn, len(c.values))
	atFit := along.probabilities(0)
	kept := temper(c.model, along, atFit, drawn)
	balance(c.model, along, kept, atFit, drawn)
}

func (c *classes) Draw(ctx context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error) {
	probabilitiesOf, err := c.drawProbabilities(ctx, x, rows, r)
	if err != nil {
		return nil, err
	}
	return func(i int, lower, upper float64) (float64, bool) {
		probabilities := probabilitiesOf(i)
		for k, value := range c.values {
			if value < lower || value > upper {
				probabilities[k] = 0
			}
		}
		class := pick(probabilities, r)
		return c.values[max(class, 0)], class >= 0
	}, nil
}
