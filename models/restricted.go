package models

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
)

// Restriction says that a weighted sum of a model's coefficients has a value.
type Restriction struct {
	Weights []float64 // one for each of the model's terms
	Value   float64
}

// Maximize returns the parameters of greatest likelihood under any restrictions, for
// a family that has Means. The normal dispersion is then the mean
// squared residual. The matrix, y and the options must be those that were fitted.
func (p *Predictor) Maximize(
	ctx context.Context, y []float64, restrictions []Restriction, options Options,
) (Parameters, error) {
	link, ok := p.family.(link)
	wrongSize := func(r Restriction) bool { return len(r.Weights) != len(p.columns) }
	if !ok || len(y) != p.x.length || slices.ContainsFunc(restrictions, wrongSize) {
		return Parameters{}, fault.New(fault.InvalidData, "", "the family, the outcome or a restriction does not fit the model")
	}
	if options.Weights == nil {
		options.Weights = slices.Repeat([]float64{1}, p.x.length)
	}
	options.Start = p.model
	problem := newProblem(ctx, p.x, y, options)
	if err := problem.setWeights(); err != nil {
		return Parameters{}, coded(err)
	}
	l := problem.oneEquationLikelihood(p.model.Family, 0, problem.irlsStepOf(link, nil))
	n := &newton{problem: problem, likelihood: l}
	theta := problem.resume(n.likelihood)
	here, err := n.evaluate(theta)
	for steps := 0; err == nil && steps < mostSteps; steps++ {
		f := newFactor(here.information, p.columns)
		step, ok := p.restrictedStep(f, here.score, theta, problem.shifts, restrictions)
		if !ok || len(f.columns) < len(p.columns) {
			break
		}
		if steps == 0 { // This step reaches the restrictions, whatever it costs.
			floats.Add(theta, step)
			here, err = n.evaluate(theta)
			continue
		}
		if floats.Dot(step, here.score) > 1e-13*(1-min(here.logLikelihood, 0)) {
			here, err = n.advance(theta, step, here.logLikelihood)
			continue
		}
		floats.Add(theta, step)
		at := Parameters{problem.model(p.model.Family, 1, theta, f, 1).Coefficients, 1}
		if p.family.traits().FreeVariance {
			at.Dispersion = -2 * here.logLikelihood / float64(p.x.Rows())
		}
		return at, nil
	}
	return Parameters{}, coded(errors.Join(err, errNoMaximum))
}

// restrictedStep is Newton's step with Lagrange multipliers. It reports false if
// the restrictions are not independent.
func (p *Predictor) restrictedStep(
	f *factor, score, theta, shifts []float64, restrictions []Restriction,
) ([]float64, bool) {
	step, _ := f.solve(score)
	k := len(restrictions)
	rows := make([][]float64, k)  // of R
	pulls := make([][]float64, k) // I⁻¹R'
	gaps := make([]float64, k)    // c − Rθ, after a free step
	all := make([]int, k)
	for r, restriction := range restrictions {
		all[r] = r
		rows[r] = make([]float64, len(theta))
		for i, column := range p.columns { // The same restriction, on the shifted columns.
			rows[r][column] = restriction.Weights[i] - restriction.Weights[0]*shifts[column]
		}
		pulls[r], _ = f.solve(rows[r])
		gaps[r] = restriction.Value - floats.Dot(rows[r], theta) - floats.Dot(rows[r], step)
	}
	inner := newFactor(func(i, j int) float64 { return floats.Dot(rows[i], pulls[j]) }, all)
	multipliers, _ := inner.solve(gaps)
	for r, multiplier := range multipliers {
		floats.AddScaled(step, multiplier, pulls[r])
	}
	return step, len(inner.columns) == k
}
