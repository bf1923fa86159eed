package sampler

import (
	"math"
	"math/rand/v2"
)

// Reject returns the sampler of a density in proportion to the proposal's times a likelihood, whose
// log is never above zero. If a row accepts none of many proposals it takes one of them, in
// proportion to its likelihood, which is nearly the same (Rubin 1987, sampling/importance resampling).
func Reject(propose Sampler, logLikelihood func(i int, value float64) float64, r *rand.Rand) Sampler {
	const mostTries = 3000
	return func(i int, lower, upper float64) (float64, bool) {
		var kept float64
		best := math.Inf(-1)
		for try := range mostTries {
			value, ok := propose(i, lower, upper)
			if !ok {
				return 0, false
			}
			log := logLikelihood(i, value)
			if log >= -r.ExpFloat64() {
				return value, true
			}
			// The greatest of the logs plus Gumbel noise is a draw in proportion to the likelihoods.
			if key := log - math.Log(r.ExpFloat64()); key > best || try == 0 {
				kept, best = value, key
			}
		}
		return kept, true
	}
}
