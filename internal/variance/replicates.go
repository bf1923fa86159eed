package variance

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
)

var byReplicates = descriptor{
	applies: func(s Setting) bool { return s.Design.Replicates != "" },
	needs:   Needs{Estimator: estimator.Needs{Reweighing: true}, WholeTable: true},
	open: func(data Data, _ Method) Method {
		return replication{data.Design, data.Threads, replicateScale(data.Design)}
	},
}

// replication estimates again under each replicate's weights, and takes Σ c_r (Q_r − Q̄)(Q_r − Q̄)' with the
// factors c_r and the centre Q̄ of the design, as R's svrVar does. The weights must carry the whole design.
type replication struct {
	design  *survey.Design
	threads int
	scale   float64
}

func (m replication) Covariances(ctx context.Context, l *estimator.Linear, _ Request) ([]Covariance, error) {
	weights := m.design.Replicates()
	values := make([][][]float64, len(weights)) // by replicate, term and domain
	err := parallel.For(ctx, m.threads, len(weights), func(_, r int) (err error) {
		values[r], err = l.Reweigh(ctx, weights[r])
		return err
	})
	if err != nil {
		return nil, err
	}

	// With no influence to total, the design only counts each domain's PSUs.
	covariances := withoutCorrections(m.design.Covariance(nil, l.Rows.ForDesign())[:l.Rows.Count])
	full := make([]float64, len(l.Terms))
	replicated := make([][]float64, len(weights))
	for r := range replicated {
		replicated[r] = make([]float64, len(l.Terms))
	}
	for d := range covariances {
		covariances[d].ReplicateScale = m.scale
		for j, term := range l.Terms {
			full[j] = term.Values[d]
			for r := range replicated {
				replicated[r][j] = values[r][j][d]
			}
			// A term that no replicate estimates has no variance, and must not cost the others their replicates.
			if !slices.ContainsFunc(replicated, func(values []float64) bool { return frame.IsFinite(values[j]) }) {
				full[j] = math.NaN()
			}
		}
		covariances[d].Matrix, covariances[d].LostReplicates = m.design.ReplicateCovariance(full, replicated)
		if covariances[d].LostReplicates > 0 && l.Cells > 0 {
			m.restoreCells(covariances[d].Matrix, l.Cells, full, replicated)
		}
	}
	addPriorShares(l, covariances)
	return covariances, nil
}

// replicateScale is the median, over some of the replicates, of their total weight over the full sample's.
func replicateScale(design *survey.Design) float64 {
	const enough = 15
	var totals []float64
	for _, weights := range design.Replicates()[:min(len(design.Replicates()), enough)] {
		totals = append(totals, floats.Sum(weights))
	}
	slices.Sort(totals)
	return totals[len(totals)/2] / floats.Sum(design.Weights())
}

// restoreCells gives a table's cell shares every replicate in which they have values. One that empties a row
// leaves that row's shares undefined, but it holds most of the variance of its cells.
func (m replication) restoreCells(matrix []float64, cells int, full []float64, replicated [][]float64) {
	leading := make([][]float64, len(replicated))
	for r, values := range replicated {
		leading[r] = values[:cells]
	}
	block, _ := m.design.ReplicateCovariance(full[:cells], leading)
	for i := range cells {
		copy(matrix[i*len(full):], block[i*cells:][:cells])
	}
}
