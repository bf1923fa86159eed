package sampler

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/models"
)

// temper pulls drawn parameters towards the fit if they are far less likely than they look.
//
// Near separation the likelihood falls off a cliff on one side, which the normal approximation cannot
// see, and a draw θ̂ + δ can give rows a class that their like never had. The expected loss of
// log-likelihood is D(t) = Σ KL(p(θ̂) ‖ p(θ̂ + tδ)), and the approximation takes it to be Qt². δ is
// shortened until the true loss is no more than twice Q. An ordinary draw is left as it is.
func temper(model *models.Model, fitted *models.Predictor, drawn models.Parameters) {
	const small, shortening = 0.05, 0.85
	rows := min(model.Rows, balanceRows)
	atFit := probabilityRows(fitted, fitted.Fitted(), rows)
	step := floats.SubTo(make([]float64, len(model.Coefficients)), drawn.Coefficients, model.Coefficients)
	along := func(t float64) []float64 {
		return floats.AddScaledTo(make([]float64, len(step)), model.Coefficients, t, step)
	}
	loss := func(t float64) float64 {
		sum := 0.0
		for i, p := range probabilityRows(fitted, models.Parameters{Coefficients: along(t)}, rows) {
			if atFit[i] > 0 {
				sum += atFit[i] * math.Log(atFit[i]/p)
			}
		}
		return sum
	}
	whole := loss(1)
	if typical := float64(len(step)) / 2 * float64(rows) / float64(model.Rows); whole < typical {
		return
	}
	allowed := 2 * loss(small) / (small * small)
	t := 1.0
	for ; whole > allowed && t > small; whole = loss(t) {
		t *= shortening
	}
	copy(drawn.Coefficients, along(t))
}
