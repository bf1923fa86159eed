package sampler

import (
	"math"
	"math/rand/v2"
)

// truncatedNormal draws a standard normal within (a, b) by rejection, from
// whichever proposal suits the interval (Robert 1995). It is exact however far out
// the interval lies.
func truncatedNormal(a, b float64, r *rand.Rand) float64 {
	if b <= 0 {
		return -truncatedNormal(-b, -a, r)
	}
	nearest := max(a, 0) // to the mode
	for narrow := (b-a)*(1+nearest) < 2; ; {
		switch {
		case narrow:
			if z := a + (b-a)*r.Float64(); r.ExpFloat64() >= (z-nearest)*(z+nearest)/2 {
				return z
			}
		case a <= 0:
			if z := r.NormFloat64(); a < z && z < b {
				return z
			}
		default:
			rate := a/2 + math.Hypot(a, 2)/2
			step := r.ExpFloat64() / rate
			if miss := step - 1/rate; a+step <= b && r.ExpFloat64() >= miss*miss/2 { // rate − a is 1/rate.
				return a + step
			}
		}
	}
}

// normalMass returns the standard normal probability of (a, b).
func normalMass(a, b float64) float64 {
	if !(a < b) {
		return 0
	}
	if b < 0 {
		a, b = -b, -a
	}
	return (math.Erfc(a/math.Sqrt2) - math.Erfc(b/math.Sqrt2)) / 2
}

// pick draws a position in proportion to its weight, or −1 if all are zero.
func pick(weights []float64, r *rand.Rand) int {
	total, last := 0.0, -1
	for _, weight := range weights {
		total += weight
	}
	left := total * r.Float64()
	for i, weight := range weights {
		if weight > 0 {
			if last, left = i, left-weight; left < 0 {
				break
			}
		}
	}
	return last
}
