package sampler

import (
	"context"
	"math/rand/v2"
	"slices"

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
		Name:        Logistic,
		Words:       "logistic regression",
		Classes:     true,
		MostClasses: 2,
		Score:       true,
		fit:         newClasses,
		fromModel:   func(spec Spec, model *models.Model, values []float64) Fit { return &classes{values, model, spec} },
	}
	multinomialFamily = Traits{
		Name:             Multinomial,
		Words:            "multinomial logistic regression",
		Classes:          true,
		MostClasses:      MostClasses,
		EquationPerClass: true,
		Score:            true,
		fit:              newClasses,
	}
	ordinalFamily = Traits{
		Name:        Ordinal,
		Words:       "proportional-odds regression",
		Classes:     true,
		MostClasses: MostClasses,
		NeedsOrder:  true,
		fit:         newClasses,
	}
)

// classes is a logistic, multinomial or ordinal model of the values that occur. Its coefficients
// are drawn from their large-sample posterior, N(β̂, Γ).
type classes struct {
	values []float64
	model  *models.Model
	spec   Spec
}

func newClasses(ctx context.Context, spec Spec, data Data, options Options) (_ Fit, err error) {
	c := &classes{values: distinct(data), spec: spec}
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
	c.model, err = regress(ctx, family, data, options, options.Previous.Model)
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

func (c *classes) Summary() Summary { return Summary{Classes: c.values, Model: c.model} }

func (c *classes) Draw(_ context.Context, x Predictors, rows []int32, r *rand.Rand) (Sampler, error) {
	predictor, err := predictorOn(c.model, x, rows)
	if err != nil {
		return nil, err
	}
	probabilitiesOf := predictor.Probabilities(c.spec.parameters(predictor, r), c.spec.Delta)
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
