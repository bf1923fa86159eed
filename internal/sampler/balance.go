package sampler

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/models"
)

// balanceRows is enough rows to tell how far a draw bends the classes' shares.
const balanceRows = 2000

// balance moves the intercepts of drawn parameters so that the draw inflates no class. They lie at t
// along the ray, and atFit has the probabilities at θ̂.
//
// A normal draw of the slopes spreads the linear predictors out, which raises a rare class's share by
// about exp(k/2e), for k coefficients and e rows in the class. The true posterior lowers the intercept
// to match. That rise is the same for the draw θ̂ + δ as for its mirror θ̂ − δ, so with T the log of a
// class's expected share, the target T(θ̂) + (T(θ̂ + δ) − T(θ̂ − δ))/2 keeps the draw's noise alone.
func balance(model *models.Model, along ray, t float64, atFit [][]float64, drawn models.Parameters) {
	const negligible, rounds = 0.01, 8
	classes := len(atFit)
	targets := sharesOf(atFit)
	if rarest := slices.Min(targets) * float64(model.Rows); float64(len(model.Terms))/(2*rarest) < negligible {
		return
	}
	probabilities := along.probabilities(t)
	plus, minus := sharesOf(probabilities), sharesOf(along.probabilities(-t))
	for k := range targets {
		targets[k] *= math.Sqrt(plus[k] / minus[k])
	}
	floats.Scale(1/floats.Sum(targets), targets)

	odds := slices.Repeat([]float64{1}, classes)
	for range rounds { // Iterative proportional fitting.
		floats.Mul(odds, floats.DivTo(plus, targets, sharesAt(probabilities, odds)))
	}
	for k := 1; k < classes; k++ {
		if shift := math.Log(odds[k] / odds[0]); math.Abs(shift) < math.Inf(1) {
			drawn.Coefficients[(k-1)*len(model.Terms)] += shift
		}
	}
}

// sharesOf returns the mean probability of each class.
func sharesOf(probabilities [][]float64) []float64 {
	shares := make([]float64, len(probabilities))
	for k, class := range probabilities {
		shares[k] = floats.Sum(class) / float64(len(class))
	}
	return shares
}

// sharesAt is sharesOf after each class's odds are multiplied by a factor.
func sharesAt(probabilities [][]float64, factors []float64) []float64 {
	scales := make([]float64, len(probabilities[0])) // that make each row sum to 1 again
	for k, class := range probabilities {
		floats.AddScaled(scales, factors[k], class)
	}
	for i, total := range scales {
		scales[i] = 1 / total
	}
	shares := make([]float64, len(probabilities))
	for k, class := range probabilities {
		shares[k] = factors[k] * floats.Dot(class, scales) / float64(len(class))
	}
	return shares
}
