package survey

import "math/rand/v2"

// Bootstrap returns a factor for each row's weight, from drawing n − 1 of each stratum's
// n PSUs with replacement (Rao and Wu 1988). A stratum with one PSU keeps it, and has its
// SSUs drawn if that PSU was certain. Otherwise it knows nothing of replicate weights or sampling fractions.
func (d *Design) Bootstrap(r *rand.Rand) []float64 {
	counts := make([]float64, d.psus)
	first := 0
	for _, s := range d.strata {
		draws := max(s.PSUs-1, 1)
		for range draws {
			counts[first+r.IntN(s.PSUs)] += float64(s.PSUs) / float64(draws)
		}
		first += s.PSUs
	}
	factors := make([]float64, len(d.weights))
	d.eachPSU(func(_ int32, rows []int32) {
		for _, row := range rows {
			factors[row] = counts[0]
		}
		counts = counts[1:]
	})
	if d.second != nil {
		for row, factor := range d.second.Bootstrap(r) {
			if s := d.strata[d.stratumOf[row]]; s.PSUs == 1 && s.Fraction == 1 {
				factors[row] = factor
			}
		}
	}
	return factors
}
