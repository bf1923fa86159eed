package combine

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// SE returns the standard error.
func (i Inference) SE() float64 { return math.Sqrt(i.Variance.Total) }

// Interval returns the confidence interval at a level between 0 and 1.
func (i Inference) Interval(level float64) (lower, upper float64) {
	half := criticalValue(level, i.DF) * i.SE()
	return i.Estimate - half, i.Estimate + half
}

// P returns the two-sided p-value for Q = 0, or NaN if the variance is zero.
func (i Inference) P() float64 {
	t := math.Abs(i.Estimate) / i.SE()
	switch {
	case i.Variance.Total == 0 || math.IsNaN(t) || !(i.DF > 0):
		return math.NaN()
	case i.DF > 1e7:
		// The incomplete beta loses its digits here, and t is all but normal
		// (Abramowitz and Stegun 26.7.8).
		z := t * (1 - 1/(4*i.DF)) / math.Hypot(1, t/math.Sqrt(2*i.DF))
		return math.Erfc(z / math.Sqrt2)
	}
	// The tail itself: one minus the distribution function would round to zero.
	return mathext.RegIncBeta(i.DF/2, 0.5, i.DF/(i.DF+t*t))
}

func criticalValue(level, df float64) float64 {
	z := math.Sqrt2 * math.Erfinv(level)
	s := z * z
	switch {
	case !(level > 0 && level < 1 && df >= 0):
		return math.NaN()
	case df > 50*max(s, 4): // Abramowitz and Stegun 26.7.5, which is then good to 12 digits.
		g1, g2, g3 := (s+1)/4, ((5*s+16)*s+3)/96, (((3*s+19)*s+17)*s-15)/384
		g4 := ((((79*s+776)*s+1482)*s-1920)*s - 945) / 92160
		return z * (1 + (g1+(g2+(g3+g4/df)/df)/df)/df)
	case df < 0.1: // Past 1e12 at the 95% level.
		return math.Inf(1)
	}
	x := mathext.InvRegIncBeta(df/2, 0.5, 1-level)
	return math.Sqrt(df * (1 - x) / x)
}
