package models

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// normal is least squares, with σ̂² = RSS/(n − p) and Γ = σ̂²(X'X)⁻¹.
type normal struct{}

// refineBelow is the unexplained share of a column, or of the outcome, below
// which one pass has cancelled away enough digits to be worth a second.
const refineBelow = 1e-3

func (normal) fit(p *problem) (*Model, error) {
	var start []float64
	if p.x.hasIntercept() {
		start = []float64{p.roughMean(p.y)}
	}
	sums, err := p.pass(start, residuals)
	if err != nil {
		return nil, err
	}
	f, err := p.firstFactor(sums)
	if err != nil {
		return nil, err
	}
	outcome := len(p.x.names)
	beta, explained := f.solve(p.score(sums))
	floats.Add(beta[:len(start)], start)
	rss := sums.At(outcome, outcome) - explained

	if f.worstRatio < refineBelow || rss < refineBelow*sums.At(outcome, outcome) {
		// Iterative refinement on the true residuals (Björck 1987).
		if sums, err = p.pass(beta, residuals); err != nil {
			return nil, err
		}
		step, explained := f.solve(p.score(sums))
		floats.Add(beta, step)
		rss = sums.At(outcome, outcome) - explained
	}
	return p.model(Normal, beta, f, max(rss, 0)/float64(p.x.Rows()-len(f.columns))), nil
}

func residuals(y, eta, _ []float64) (logLikelihood float64, weighted bool) {
	floats.Sub(y, eta)
	return 0, false
}

func (normal) toMeans([]float64) {}

func (normal) derivative(float64) float64 { return 1 }

// drawDispersion draws σ² = RSS/χ²(n − p), the posterior under a flat prior on (β, log σ).
func (normal) drawDispersion(estimate float64, df int, r *rand.Rand) float64 {
	return estimate * float64(df) / distuv.ChiSquared{K: float64(df), Src: r}.Rand()
}

func (normal) sample(means []float64, dispersion float64, r *rand.Rand) {
	sigma := math.Sqrt(dispersion)
	for i := range means {
		means[i] += sigma * r.NormFloat64()
	}
}
