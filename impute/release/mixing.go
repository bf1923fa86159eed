package release

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
)

// fewestIterations leaves two halves of two after the first is set aside.
const fewestIterations = 5

func (m *Manifest) judgeChains() {
	traced, chains := 0, 0
	for _, v := range m.Variables {
		if len(v.Chains) > 0 {
			traced, chains = traced+1, len(v.Chains)
		}
	}
	if traced == 0 {
		return
	}
	if m.Iterations < fewestIterations {
		m.Warnings = append(m.Warnings, Warning{Code: "unchecked-mixing",
			Message: fmt.Sprintf("%d iteration(s) are too few to tell whether the chains have mixed; use at least %d", m.Iterations, fewestIterations)})
		return
	}
	half := 2 * m.Iterations / 5
	limit := rHatLimit(2*chains, half, 2*traced)
	for i := range m.Variables {
		v := &m.Variables[i]
		if len(v.Chains) == 0 {
			continue
		}
		v.RHat = new(max(splitRHat(v.Chains, half, func(t Trace) []float64 { return t.Means }),
			splitRHat(v.Chains, half, func(t Trace) []float64 { return t.Variances })))
		if *v.RHat > limit {
			m.Warnings = append(m.Warnings, Warning{Code: "not-mixed", Variable: v.Name, Message: fmt.Sprintf(
				"the chains for %q have not mixed (R-hat %.2f, against a limit of %.2f), so its imputations still depend on where they started; raise --iterations, or drop predictors that nearly duplicate it",
				v.Name, *v.RHat, limit)})
		}
	}
}

// splitRHat is the potential scale reduction of Gelman and Rubin (1992) over the
// last two stretches of each chain, so that a drift that all share counts too.
func splitRHat(chains []Trace, half int, series func(Trace) []float64) float64 {
	const stuck = 1000 // For chains that differ and never move.
	var means []float64
	within := 0.0
	for _, chain := range chains {
		values := series(chain)
		for stretch := range slices.Chunk(values[len(values)-2*half:], half) {
			mean, variance := stat.MeanVariance(stretch, nil)
			means, within = append(means, mean), within+variance/float64(2*len(chains))
		}
	}
	between := stat.Variance(means, nil)
	if rounding := 1e-12 * means[0]; !(between > rounding*rounding) {
		return 1
	}
	return min(math.Sqrt(float64(half-1)/float64(half)+between/within), stuck)
}

// rHatLimit allows for short chains, whose R-hat is noisy. Chains that halve their
// memory at each iteration mix well enough, and pass in all the series 99 times in 100.
func rHatLimit(stretches, length, series int) float64 {
	const customary, memory = 1.1, 0.5
	n, ofMean := float64(length), 1.0 // n times the variance of a stretch's mean
	for lag := 1.0; lag < n; lag++ {
		ofMean += 2 * (1 - lag/n) * math.Pow(memory, lag)
	}
	between, within := float64(stretches-1), float64(stretches)*(n-1)
	x := mathext.InvRegIncBeta(within/2, between/2, 0.01/float64(series))
	f := within / between * (1 - x) / x
	return max(customary, math.Sqrt((n-1)/n+f*ofMean*(n-1)/(n-ofMean)/n))
}
