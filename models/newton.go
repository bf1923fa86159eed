package models

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	mostSteps = 200
	// settledChange is the root-mean-square change in the linear predictor at
	// which a fit has converged. Γ is taken before that last step, so it is right
	// to about this much and θ̂ to about its square.
	settledChange = 1e-9
	// Under separation each step still moves some linear predictor by about 1
	// when the likelihood has nothing left to gain.
	separatedGain   = 1e-10
	separatedChange = 0.5
)

var errNoMaximum = errors.New("the likelihood has no maximum that can be found; simplify the model")

// newton is Newton's method with step halving, under an optional normal prior.
type newton struct {
	*problem
	weigh   weighing
	columns []int // not aliased
	// average is X'X/n, which turns a step into its change in the linear predictor.
	average [][]float64
	prior   *prior
}

// maximize finds the maximum-likelihood fit from a start at which every row has
// the same weight. If the outcome is separated it finds a posterior mode instead.
func (p *problem) maximize(family Family, start []float64, weigh weighing) (*Model, error) {
	sums, err := p.pass(start, weigh)
	if err != nil {
		return nil, err
	}
	f, err := p.firstFactor(sums)
	if err != nil {
		return nil, err
	}
	var y, eta, root [1]float64
	eta[0] = start[0]
	weigh(y[:], eta[:], root[:])
	n := newton{problem: p, weigh: weigh, columns: f.columns, average: make([][]float64, len(start))}
	for i := range n.average {
		n.average[i] = make([]float64, len(start))
		for j := range n.average[i] {
			n.average[i][j] = sums.At(i, j) / (root[0] * root[0] * float64(p.x.Rows()))
		}
	}

	beta, f, err := n.climb(start, sums)
	if errors.Is(err, errNoMaximum) {
		n.prior = newPrior(p.x, n.average)
		if sums, err = p.pass(start, weigh); err == nil {
			beta, f, err = n.climb(start, sums)
		}
	}
	if err != nil {
		return nil, err
	}
	m := p.model(family, beta, f, 1)
	m.Penalized = n.prior != nil
	return m, nil
}

// climb starts from the products of a pass at start.
func (n *newton) climb(start []float64, sums products) ([]float64, *factor, error) {
	beta := slices.Clone(start)
	lastChange := math.Inf(1)
	for range mostSteps {
		information, score := sums.At, n.score(sums)
		if n.prior != nil {
			information = func(i, j int) float64 { return sums.At(i, j) + n.prior.precision(i, j) }
			n.prior.pull(score, beta)
		}
		f := newFactor(information, n.columns)
		if len(f.columns) < len(n.columns) { // The weights of the rows that tell it apart have vanished.
			return nil, nil, errNoMaximum
		}
		step, gain := f.solve(score)
		change := n.change(step)
		// On badly conditioned data, rounding stops the steps from shrinking.
		stalled := change < 1e-6 && change > lastChange/2
		if change < settledChange || stalled {
			floats.Add(beta, step)
			return beta, f, nil
		}
		if n.prior == nil && gain < separatedGain && change*math.Sqrt(float64(n.x.Rows())) > separatedChange {
			return nil, nil, errNoMaximum
		}
		var err error
		if sums, err = n.advance(beta, step, n.objective(sums, beta)); err != nil {
			return nil, nil, err
		}
		lastChange = change
	}
	return nil, nil, errNoMaximum
}

// advance moves beta by the step, halved until the objective does not fall.
func (n *newton) advance(beta, step []float64, objective float64) (products, error) {
	const mostHalvings = 50
	from := slices.Clone(beta)
	floor := objective - 1e-10*(1+math.Abs(objective)) // The sum's own rounding.
	for halvings := range mostHalvings {
		floats.AddScaledTo(beta, from, math.Ldexp(1, -halvings), step)
		sums, err := n.pass(beta, n.weigh)
		if err != nil || n.objective(sums, beta) >= floor {
			return sums, err
		}
	}
	return products{}, errNoMaximum
}

func (n *newton) objective(sums products, beta []float64) float64 {
	if n.prior == nil {
		return sums.logLikelihood
	}
	return sums.logLikelihood + n.prior.logDensity(beta)
}

// change returns the root-mean-square of X·step.
func (n *newton) change(step []float64) float64 {
	square := 0.0
	for i, row := range n.average {
		square += step[i] * floats.Dot(row, step)
	}
	return math.Sqrt(max(square, 0))
}
