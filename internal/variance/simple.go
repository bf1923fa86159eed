package variance

import (
	"math"

	"github.com/mi/mi/internal/estimator"
)

// SimpleRandom returns, by domain and term, what each variance would be if the domain's n rows had been drawn
// with equal chances and replacement. That is the denominator of a design effect, as with deff = "replace" in
// R's survey. With zᵢ the weighted influence within the domain, it is (Σwᵢ·Σzᵢ²/wᵢ − (Σzᵢ)²)/(n − 1).
func SimpleRandom(s *estimator.Sample, l *estimator.Linear) [][]float64 {
	populations, sizes := s.Populations(l.Rows), s.Sizes(l.Rows)
	variances := make([][]float64, l.Rows.Count)
	for _, term := range l.Terms {
		sums, squares := make([]float64, len(variances)), make([]float64, len(variances))
		for row, d := range l.Rows.Of {
			if d >= 0 && s.Weights[row] > 0 {
				z := term.Influence[row]
				sums[d] += z
				squares[d] += z * z / s.Weights[row]
			}
		}
		for d := range variances {
			variance := (squares[d]*populations[d] - sums[d]*sums[d]) / (sizes[d] - 1)
			variances[d] = append(variances[d], math.Max(variance, 0))
		}
	}
	return variances
}
