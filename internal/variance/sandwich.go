package variance

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/estimator"
)

// A regression's influence is B·sᵢ, for one matrix B and the row's score, so its covariance is B·M·B' with M that
// of the scores' totals (Binder 1983). A score is as sparse as its row of X, while the influence is dense.

// leastSandwich is the number of terms from which that is faster than a column of influence for each.
const leastSandwich = 12

// leastUncancelled is the smallest that a variance may be beside the terms that it is the sum of. Their rounding
// would swamp one that is smaller, as when the rows of the reference level have no residuals.
const leastUncancelled = 1e-7

// sandwiches returns each domain's covariance, or nil if it takes the columns of influence.
func (m linearization) sandwiches(l *estimator.Linear) ([]Covariance, error) {
	k := len(l.Terms)
	if l.Scores == nil || k < leastSandwich {
		return nil, nil
	}
	covariances := make([]Covariance, l.Rows.Count)
	for d := range covariances {
		covariances[d].Matrix = make([]float64, k*k)
		scores, err := l.Scores(d)
		if err != nil {
			return nil, err
		}
		if scores == nil {
			continue
		}
		meat, uncentred := m.design.SparseCovariance(len(scores.Bread), scores.Rows, scores.Of)
		if uncentred == nil {
			return nil, nil
		}
		own := sandwich(scores.Bread, meat.Matrix)
		for i, at := range scores.Positions {
			if !(own[i][i] > leastUncancelled*squaresDot(scores.Bread[i], uncentred)) {
				return nil, nil
			}
			for j, other := range scores.Positions[:i+1] {
				covariances[d].Matrix[at*k+other] = own[i][j]
				covariances[d].Matrix[other*k+at] = own[i][j]
			}
		}
		covariances[d].PSUs = meat.PSUs
	}
	addPriorShares(l, covariances)
	return covariances, nil
}

// squaresDot returns Σ aⱼ²wⱼ.
func squaresDot(a, w []float64) float64 { return floats.Dot(floats.MulTo(slices.Clone(a), a, a), w) }

// sandwich returns B·M·B' for a symmetric M.
func sandwich(bread [][]float64, meat []float64) [][]float64 {
	return timesTransposed(bread, timesTransposed(bread, slices.Collect(slices.Chunk(meat, len(bread)))))
}

// timesTransposed returns A·B' for square matrices.
func timesTransposed(a, b [][]float64) [][]float64 {
	const height = 64 // So many rows of B stay in the second-level cache.
	k := len(a)
	product := slices.Collect(slices.Chunk(make([]float64, k*k), k))
	block := kernel.NewBlock(k)
	var sums kernel.Vector
	for first := 0; first < k; first += height {
		rows := b[first:min(first+height, k)]
		block.Resize(len(rows))
		for j := range k {
			column := block.Column(j)
			for i, row := range rows {
				column[i] = row[j]
			}
		}
		for i, row := range a {
			block.Combine(&sums, row)
			copy(product[i][first:], sums[:len(rows)])
		}
	}
	return product
}
