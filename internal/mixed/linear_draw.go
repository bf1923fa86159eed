package mixed

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/models"
)

// Draw draws the parameters from their posterior, and then each cluster's effects given its own rows.
// The effects are integrated out until then, so a few rounds from the fit are enough.
//
// spreads, if set, has each fitted row's residual standard deviation, relative to σ.
func (l *Linear) Draw(ctx context.Context, spreads []float64, r *rand.Rand) (drawn models.Parameters, effects Effects, err error) {
	e, s := l.Copy(), l.solution
	theta := s.theta
	rounds := l.design.Rounds(len(theta))
	for round := range rounds {
		if round > 0 {
			theta = s.draw(l.drawSigma(e.factors(), s.theta, r), r)
		}
		l.likelihoodAt(theta).draw(e, r)
		if rounds == 1 { // The covariance is then too well known to move the solution.
			break
		}
		if s, err = l.solve(e.factors()); err != nil {
			return drawn, effects, err
		}
	}

	f := e.factors()
	sigma := l.drawSigma(f, s.theta, r)
	if spreads == nil {
		theta = s.draw(sigma, r)
		return l.parametersAt(theta, sigma), l.design.effectsGiven(f, l.sumsAt(theta), sigma, r), ctx.Err()
	}
	if theta, err = l.drawSandwich(ctx, f, s, sigma, spreads, r); err != nil {
		return drawn, effects, err
	}
	drawn = l.parametersAt(theta, sigma)
	precisions := make([]float64, len(spreads))
	for i, spread := range spreads {
		precisions[i] = 1 / (spread * spread)
	}
	residuals := l.design.sumsOf(l.regression.Rows, l.residualsAt(drawn.Coefficients), precisions)
	return drawn, l.design.effectsGiven(f, residuals, sigma, r), nil
}

func (l *Linear) parametersAt(theta []float64, sigma float64) models.Parameters {
	return models.Parameters{Coefficients: l.coefficientsAt(theta), Dispersion: sigma * sigma}
}

// drawSigma integrates out the coefficients, whose best value is θ.
func (l *Linear) drawSigma(f factors, theta []float64, r *rand.Rand) float64 {
	squares := l.unexplained(theta, l.design.absorb(f, l.sumsAt(theta), nil))
	return math.Sqrt(squares / distuv.ChiSquared{K: max(l.df-float64(len(theta)), 1), Src: r}.Rand())
}

// draw returns θ from its normal posterior.
func (s solution) draw(sigma float64, r *rand.Rand) []float64 {
	noise := mat.NewVecDense(len(s.theta), nil)
	for k := range s.theta {
		noise.SetVec(k, sigma*r.NormFloat64())
	}
	var score mat.VecDense
	score.MulVec(s.information.RawU().T(), noise)
	step := s.step(score.RawVector().Data)
	return floats.AddTo(step, step, s.theta)
}

// drawSandwich is for errors of unequal spread, which the fit does not weigh. It adds to the solution
// the fit to fresh effects and errors, and to a fresh draw of the prior's mean.
func (l *Linear) drawSandwich(ctx context.Context, f factors, s solution, sigma float64, spreads []float64, r *rand.Rand) ([]float64, error) {
	rows := l.regression.Rows
	errs := make([]float64, len(rows))
	for i, spread := range spreads {
		errs[i] = sigma * spread * r.NormFloat64()
	}
	l.design.priorEffects(f, sigma, r).AddTo(errs, rows)
	predicted := l.design.effectsGiven(f, l.design.sumsOf(rows, errs, nil), 0, nil)
	for i, row := range rows { // That leaves V⁻¹e.
		errs[i] -= predicted.At(row)
	}
	totals, err := l.regression.Predictor.Gradients(ctx, [][]float64{errs}, nil, 1, models.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	for j, precision := range l.regression.Ridge {
		totals[0][j] += sigma * math.Sqrt(precision) * r.NormFloat64()
	}
	score := make([]float64, len(s.theta))
	l.whiten(score, totals[0])
	return floats.AddTo(score, s.step(score), s.theta), nil
}
