package sampler

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/models"
)

// ray is a logistic or multinomial model at θ̂ + tδ, for a draw θ̂ + δ, in some of its rows. The log odds are
// linear in t, so the predictors are read for two values of it and serve for all.
type ray struct {
	atFit, change [][]float64 // the log odds at θ̂ and their change for a unit of t, by equation and row
}

func newRay(predictor *models.Predictor, drawn models.Parameters, classes int) ray {
	var r ray
	for equation := range classes - 1 {
		atFit, change := predictor.Linear(predictor.Fitted(), equation), predictor.Linear(drawn, equation)
		floats.Sub(change, atFit)
		r.atFit, r.change = append(r.atFit, atFit), append(r.change, change)
	}
	return r
}

// probabilities returns them at θ̂ + tδ, by class and row. None is zero.
func (r ray) probabilities(t float64) [][]float64 {
	rows := len(r.atFit[0])
	classes := slices.Collect(slices.Chunk(make([]float64, (len(r.atFit)+1)*rows), rows))
	largest, totals := make([]float64, rows), make([]float64, rows)
	for equation, logOdds := range classes[1:] {
		for i, eta := range floats.AddScaledTo(logOdds, r.atFit[equation], t, r.change[equation]) {
			largest[i] = max(largest[i], eta)
		}
	}
	for _, class := range classes {
		floats.Sub(class, largest)
		kernel.Exp(class)
		floats.Add(totals, class)
	}
	for _, class := range classes {
		floats.Div(class, totals)
	}
	return classes
}
