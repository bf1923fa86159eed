package hypothesis

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/models"
)

// Involves reports whether any of the restrictions has a weight on term j.
func Involves(restrictions []models.Restriction, j int) bool {
	return slices.ContainsFunc(restrictions, func(r models.Restriction) bool { return r.Weights[j] != 0 })
}

// Project returns how far an estimate is from meeting the restrictions, Rθ̂ − c, with the covariance RVR'.
func Project(v combine.Vector, restrictions []models.Restriction) combine.Vector {
	k, size := len(restrictions), len(v.Values)
	projected := combine.Vector{Values: make([]float64, k), Covariance: make([]float64, k*k)}
	row := make([]float64, size) // of RV
	for i, restriction := range restrictions {
		projected.Values[i] = floats.Dot(restriction.Weights, v.Values) - restriction.Value
		clear(row)
		ifUncorrelated := 0.0
		for a, weight := range restriction.Weights {
			if weight != 0 {
				floats.AddScaled(row, weight, v.Covariance[a*size:][:size])
				ifUncorrelated += weight * weight * v.Covariance[a*size+a]
			}
		}
		for j, other := range restrictions {
			projected.Covariance[i*k+j] = floats.Dot(row, other.Weights)
		}
		if projected.Covariance[i*k+i] < 1e-13*ifUncorrelated { // Only rounding is left, as of shares that add to 1.
			projected.Covariance[i*k+i] = 0
		}
	}
	return projected
}
