package models

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Newton step δ takes the score to be a straight line, and so misses the mode by H⁻¹R, where
//
//	R = s(θ + δ) − s(θ) + Hδ
//
// is what the score bends over the step. R is a sum over the rows, so the pilot's rows estimate it, usually
// to a few parts in a hundred. Adding that to the step is Chebyshev's method, and saves a pass over all the
// rows. It changes only the path: convergence is tested, and Γ is formed, on all of them.

// onPilotRows returns the evaluation of an unweighted likelihood on the pilot's rows, with the same shifts.
func (p *problem) onPilotRows(family Family, step irlsStep) (evaluation, error) {
	data, err := p.pilotRows()
	if err != nil {
		return nil, err
	}
	options := Options{Threads: p.options.Threads}
	thinned := &problem{ctx: p.ctx, x: data.x, y: data.y, rows: data.x.Rows(), options: options, shifts: p.shifts}
	return thinned.oneEquationLikelihood(family, 0, step).evaluate, nil
}

// bend corrects in place a Newton step from theta, which has the given gain under the information f.
func (n *newton) bend(theta, step []float64, gain float64, f *factor) error {
	// A plain step leaves about gain²/rows to be gained, and needs no help if that is as good as settled.
	if n.onPilot == nil || n.prior != nil || gain < math.Sqrt(settledGain)*float64(n.rows) {
		return nil
	}
	here, err := n.onPilot(theta)
	if err != nil {
		return err
	}
	remainder := make([]float64, len(step))
	for i := range remainder {
		remainder[i] = -here.score[i]
		for j, change := range step {
			remainder[i] += here.information(i, j) * change
		}
	}
	there, err := n.onPilot(floats.AddTo(make([]float64, len(step)), theta, step))
	if err != nil {
		return err
	}
	floats.Add(remainder, there.score)
	floats.Scale(pilotThinning, remainder)
	// A correction of under a quarter of the step's length leaves it pointing uphill.
	if correction, squaredLength := f.solve(remainder); squaredLength < gain/16 {
		floats.Add(step, correction)
	}
	return nil
}
