package sampler

import (
	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/models"
)

// temper pulls drawn parameters towards the fit if they are far less likely than they look, and returns
// the share t of the draw that it kept. atFit has the probabilities at θ̂.
//
// Near separation the likelihood falls off a cliff on one side, which the normal approximation cannot
// see, and a draw θ̂ + δ can give rows a class that their like never had. The expected loss of
// log-likelihood is D(t) = Σ KL(p(θ̂) ‖ p(θ̂ + tδ)), and the approximation takes it to be Qt². δ is
// shortened until the true loss is no more than twice Q. An ordinary draw is left as it is.
func temper(model *models.Model, along ray, atFit [][]float64, drawn models.Parameters) (t float64) {
	const small, shortening = 0.05, 0.85
	loss := func(t float64) (sum float64) {
		for k, ratios := range along.probabilities(t) {
			kernel.Log(floats.DivTo(ratios, atFit[k], ratios))
			sum += floats.Dot(atFit[k], ratios)
		}
		return sum
	}
	whole := loss(1)
	shareOfRows := float64(len(atFit[0])) / float64(model.Rows)
	if typical := float64(len(model.Coefficients)) / 2 * shareOfRows; whole < typical {
		return 1
	}
	allowed := 2 * loss(small) / (small * small)
	for t = 1; whole > allowed && t > small; whole = loss(t) {
		t *= shortening
	}
	for j, fitted := range model.Coefficients {
		drawn.Coefficients[j] = fitted + t*(drawn.Coefficients[j]-fitted)
	}
	return t
}
