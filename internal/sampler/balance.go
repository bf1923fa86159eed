package sampler

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/models"
)

// balanceRows is enough rows to tell how far a draw bends the classes' shares.
const balanceRows = 2000

// balance moves the intercepts of drawn parameters so that the draw inflates no class.
//
// A normal draw of the slopes spreads the linear predictors out, which raises a rare class's share by
// about exp(k/2e), for k coefficients and e rows in the class. The true posterior lowers the intercept
// to match. That rise is the same for the draw θ̂ + δ as for its mirror θ̂ − δ, so with T the log of a
// class's expected share, the target T(θ̂) + (T(θ̂ + δ) − T(θ̂ − δ))/2 keeps the draw's noise alone.
func balance(model *models.Model, fitted *models.Predictor, drawn models.Parameters) {
	const negligible, rounds = 0.01, 8
	rows, classes := min(model.Rows, balanceRows), max(model.Classes, 2)
	targets := sharesAt(probabilityRows(fitted, fitted.Fitted(), rows), classes, nil)
	if rarest := slices.Min(targets) * float64(model.Rows); float64(len(model.Terms))/(2*rarest) < negligible {
		return
	}
	mirror := models.Parameters{Coefficients: floats.ScaleTo(slices.Clone(model.Coefficients), 2, model.Coefficients)}
	floats.Sub(mirror.Coefficients, drawn.Coefficients)
	probabilities := probabilityRows(fitted, drawn, rows)
	plus := sharesAt(probabilities, classes, nil)
	minus := sharesAt(probabilityRows(fitted, mirror, rows), classes, nil)
	for k := range targets {
		targets[k] *= math.Sqrt(plus[k] / minus[k])
	}
	floats.Scale(1/floats.Sum(targets), targets)

	odds := slices.Repeat([]float64{1}, classes)
	for range rounds { // Iterative proportional fitting.
		floats.Mul(odds, floats.DivTo(plus, targets, sharesAt(probabilities, classes, odds)))
	}
	for k := 1; k < classes; k++ {
		if shift := math.Log(odds[k] / odds[0]); math.Abs(shift) < math.Inf(1) {
			drawn.Coefficients[(k-1)*len(model.Terms)] += shift
		}
	}
}

// probabilityRows returns the class probabilities of one row after another.
func probabilityRows(predictor *models.Predictor, at models.Parameters, rows int) []float64 {
	probabilitiesOf := predictor.Probabilities(at, 0)
	all := make([]float64, 0, rows*len(probabilitiesOf(0)))
	for i := range rows {
		all = append(all, probabilitiesOf(i)...)
	}
	return all
}

// sharesAt returns the mean probability of each class, after its odds are multiplied by any factors.
func sharesAt(probabilities []float64, classes int, factors []float64) []float64 {
	if factors == nil {
		factors = slices.Repeat([]float64{1}, classes)
	}
	shares := make([]float64, classes)
	for row := range slices.Chunk(probabilities, classes) {
		total := 0.0
		for k, p := range row {
			total += p * factors[k]
		}
		for k, p := range row {
			shares[k] += p * factors[k] / total
		}
	}
	floats.Scale(float64(classes)/float64(len(probabilities)), shares)
	return shares
}
