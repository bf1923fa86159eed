package analysis

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mi/mi/combine"
)

// jointFMI is the fraction of missing information about k terms together, (1 + 1/m)·tr(BT⁻¹)/k: equation 2 of
// Barnard and Rubin (1999). Under their rule (1 + 1/m)B is T − Ū, so it is the mean of 1 − v'Ūv/λ over T's
// eigenvalues λ and eigenvectors v.
//
// If the terms are linearly dependent, as shares that sum to 1 are, k is the rank of T. That gives the same
// as leaving out the redundant terms. It returns nil if nothing has any variance.
func jointFMI(vectors []combine.Vector, total combine.Vector) *float64 {
	const rounding = 1e-10
	k := len(total.Values)
	within := make([]float64, k*k)
	for _, v := range vectors {
		for at, covariance := range v.Covariance {
			within[at] += covariance / float64(len(vectors))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(standardized(total.Covariance, total), true) {
		return nil
	}
	var directions mat.Dense
	eigen.VectorsTo(&directions)
	u := standardized(within, total)
	sum, rank := 0.0, 0.0
	for j, variance := range eigen.Values(nil) {
		if variance > rounding {
			v := directions.ColView(j)
			sum += 1 - mat.Inner(v, u, v)/variance
			rank++
		}
	}
	if rank == 0 {
		return nil
	}
	return new(min(max(sum/rank, 0), 1))
}

// standardized puts a covariance in units of the pooled standard errors. A term that has none, but for
// rounding, gets zeros.
func standardized(covariance []float64, total combine.Vector) *mat.SymDense {
	k := len(total.Values)
	scales := make([]float64, k)
	for j, value := range total.Values {
		if se := math.Sqrt(total.Covariance[j*k+j]); se > 1e-14*math.Abs(value) {
			scales[j] = 1 / se
		}
	}
	scaled := mat.NewSymDense(k, nil)
	for i := range k {
		for j := range i + 1 {
			scaled.SetSym(i, j, covariance[i*k+j]*scales[i]*scales[j])
		}
	}
	return scaled
}
