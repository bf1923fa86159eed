package kernel

import "gonum.org/v1/gonum/floats"

// Solving a triangular system reads the whole triangle, which in a large model is most of the cost. These
// loops serve four systems with one reading.

// Four is four vectors, each at least as long as the one that it is used with.
type Four [4][]float64

// Dots returns the inner product of x with the start of each.
func (f *Four) Dots(x []float64) (sums [4]float64) {
	done := dotFourTuned(&sums, f, x)
	if done == 0 {
		for k, y := range f {
			sums[k] = floats.Dot(x, y[:len(x)])
		}
		return sums
	}
	for i := done; i < len(x); i++ {
		sums[0] += x[i] * f[0][i]
		sums[1] += x[i] * f[1][i]
		sums[2] += x[i] * f[2][i]
		sums[3] += x[i] * f[3][i]
	}
	return sums
}

// AddScaled adds a multiple of x to the start of each.
func (f *Four) AddScaled(factors [4]float64, x []float64) {
	done := addToFourTuned(&factors, f, x)
	if done == 0 {
		for k, y := range f {
			floats.AddScaled(y[:len(x)], factors[k], x)
		}
		return
	}
	for i := done; i < len(x); i++ {
		f[0][i] += factors[0] * x[i]
		f[1][i] += factors[1] * x[i]
		f[2][i] += factors[2] * x[i]
		f[3][i] += factors[3] * x[i]
	}
}
