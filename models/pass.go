package models

import (
	"context"
	"fmt"
	"math"

	"github.com/mi/mi/internal/kernel"
	"github.com/mi/mi/internal/parallel"
)

// problem is the data of one fit, with the storage that its passes reuse.
//
// Numeric columns are shifted to about their mean as they are packed. Forming
// X'X squares the condition number, and most of a raw column's bad conditioning
// is its distance from zero.
type problem struct {
	ctx      context.Context //nolint:containedctx // Lives for one call of Fit.
	x        *Matrix
	y        []float64
	shifts   []float64
	threads  int
	workers  []*workspace
	segments []products
}

type workspace struct {
	block      *kernel.Block
	eta, roots kernel.Vector
}

// products holds the cross-products of √W·[X z] for the working residual z:
// X'WX, with X'Wz in the last column.
type products struct {
	*kernel.Gram
	logLikelihood float64
}

// weighing turns a block's outcomes into weighted working residuals √w·z in
// place, given its linear predictors. It sets roots to √w, unless every weight
// is 1, and returns the block's log-likelihood.
type weighing func(y, eta, roots []float64) (logLikelihood float64, weighted bool)

const (
	blocksPerSegment = 32
	mostSegments     = 64
	mostSegmentSums  = 1 << 23 // over all segments: 64 MB
)

func newProblem(ctx context.Context, x *Matrix, y []float64, threads int) *problem {
	width := len(x.names) + 1
	// The segments depend on the data's shape alone and are added in order, so
	// the number of threads cannot change a sum.
	segments := x.Rows() / (blocksPerSegment * kernel.BlockRows)
	segments = max(1, min(segments, mostSegments, mostSegmentSums/(width*width)))
	p := &problem{
		ctx: ctx, x: x, y: y, threads: threads, shifts: make([]float64, len(x.names)),
		workers: make([]*workspace, parallel.Workers(threads, segments)), segments: make([]products, segments),
	}
	for i := range p.workers {
		p.workers[i] = &workspace{block: kernel.NewBlock(width)}
	}
	for i := range p.segments {
		p.segments[i].Gram = kernel.NewGram(width)
	}
	column := 0
	for _, term := range x.terms {
		if x.hasIntercept() && term.Codes == nil && term.Values != nil {
			p.shifts[column] = p.roughMean(term.Values)
		}
		column += len(term.Names)
	}
	return p
}

// roughMean averages a few hundred evenly spaced rows. It is exact for a
// constant column.
func (p *problem) roughMean(values []float64) float64 {
	rows := p.x.rows.Numbers()
	first, sum, count := values[rows[0]], 0.0, 0.0
	for i := 0; i < len(rows); i += len(rows)/kernel.BlockRows + 1 {
		sum += values[rows[i]] - first
		count++
	}
	return first + sum/count
}

// pass reads the data once, at coefficients beta for the leading shifted
// columns. Its result lasts until the next pass.
func (p *problem) pass(beta []float64, weigh weighing) (products, error) {
	blocks := (p.x.Rows() + kernel.BlockRows - 1) / kernel.BlockRows
	err := parallel.For(p.ctx, p.threads, len(p.segments), func(worker, segment int) error {
		sums := &p.segments[segment]
		sums.Reset()
		sums.logLikelihood = 0
		for block := segment * blocks / len(p.segments); block < (segment+1)*blocks/len(p.segments); block++ {
			from := block * kernel.BlockRows
			p.addBlock(sums, p.workers[worker], p.x.rows.Slice(from, min(from+kernel.BlockRows, p.x.Rows())), beta, weigh)
		}
		return nil
	})
	if err != nil {
		return products{}, err
	}
	total := p.segments[0]
	for _, segment := range p.segments[1:] {
		total.Add(segment.Gram)
		total.logLikelihood += segment.logLikelihood
	}
	return total, nil
}

func (p *problem) addBlock(sums *products, w *workspace, rows kernel.Rows, beta []float64, weigh weighing) {
	n, columns := len(rows.Numbers()), len(p.x.names)
	w.block.Resize(n)
	p.x.pack(w.block, rows, p.shifts)
	y := w.block.Column(columns)
	kernel.Gather(y, p.y, rows, 0)
	w.block.Combine(&w.eta, beta)
	logLikelihood, weighted := weigh(y, w.eta[:n], w.roots[:n])
	if weighted {
		w.block.ScaleRows(&w.roots, columns)
	}
	sums.AddBlock(w.block)
	sums.logLikelihood += logLikelihood
}

// score returns X'Wz.
func (p *problem) score(sums products) []float64 {
	score := make([]float64, len(p.x.names))
	for j := range score {
		score[j] = sums.At(j, len(score))
	}
	return score
}

// firstFactor factors the products of a pass with equal weights, which settles
// which columns are aliased.
func (p *problem) firstFactor(sums products) (*factor, error) {
	names := p.x.names
	for j := range len(names) + 1 {
		if sum := sums.At(j, j); math.IsNaN(sum) || math.IsInf(sum, 0) {
			name := "the outcome"
			if j < len(names) {
				name = fmt.Sprintf("the term %q", names[j])
			}
			return nil, fmt.Errorf("%s is missing, infinite or too large to square in some row; correct or rescale it", name)
		}
	}
	var varying []int
	for j, shift := range p.shifts {
		// A column that varies only in its last three digits is rounding noise.
		if sums.At(j, j) > 1e-26*shift*shift*sums.At(0, 0) {
			varying = append(varying, j)
		}
	}
	return newFactor(sums.At, varying), nil
}

// model undoes the shifts, which move only the intercept.
func (p *problem) model(family Family, beta []float64, f *factor, dispersion float64) *Model {
	m := &Model{Family: family, Rows: p.x.Rows(), Dispersion: dispersion, Root: f.inverse}
	shifts := make([]float64, 0, len(f.columns))
	for j, name := range p.x.names {
		if kept := len(m.Terms); kept < len(f.columns) && f.columns[kept] == j {
			m.Terms, m.Coefficients, shifts = append(m.Terms, name), append(m.Coefficients, beta[j]), append(shifts, p.shifts[j])
		} else {
			m.Aliased = append(m.Aliased, name)
		}
	}
	unshift := func(v []float64) {
		for j := 1; j < len(v); j++ {
			v[0] -= shifts[j] * v[j]
		}
	}
	unshift(m.Coefficients)
	for _, row := range m.Root {
		unshift(row)
		for j := range row {
			row[j] *= math.Sqrt(dispersion)
		}
	}
	return m
}
