package models

import (
	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/base/parallel"
)

// passer makes blocked, threaded passes over a problem's rows, reusing its storage.
type passer struct {
	*problem
	blocks   []*kernel.Block // by worker
	segments []sums
	kept     *keptBlocks // nil unless its passes are many, and change no column of X
}

// sums is what a pass adds up.
type sums struct {
	grams         []*kernel.Gram
	extra         []float64
	logLikelihood float64
	// The block being visited: its rows, and the position of the first among those selected.
	rows  kernel.Rows
	first int
}

// visitor adds one block to the sums. The block holds the shifted columns of X,
// then y, then any spare columns, and the visitor may overwrite it.
type visitor func(worker int, block *kernel.Block, total *sums)

// layout sizes a pass.
type layout struct{ spareColumns, grams, extra int }

const (
	blocksPerSegment = 16
	mostSegments     = 64
	mostSegmentSums  = 1 << 22 // over all segments: 32 MB
)

func (p *problem) newPasser(l layout) *passer {
	width := len(p.x.names) + 1 + l.spareColumns
	// The segments depend on the data's shape alone and are added in order, so
	// the number of threads cannot change a sum.
	segments := p.x.Rows() / (blocksPerSegment * kernel.BlockRows)
	segments = max(1, min(segments, mostSegments, mostSegmentSums/(max(l.grams, 1)*(width+5)*(width+5))))
	shape := p.x.shape(width, l.grams)
	if shape.IsSparse() && l.grams > 0 { // Clearing and adding a segment's sums could cost more than its rows.
		segments = min(segments, max(2, p.x.Rows()/(width*width)&^1))
	}
	s := &passer{
		problem:  p,
		blocks:   make([]*kernel.Block, parallel.Workers(p.options.Threads, segments)),
		segments: make([]sums, segments),
	}
	for i := range s.blocks {
		s.blocks[i] = p.storage.Block(shape)
	}
	for i := range s.segments {
		s.segments[i].extra = make([]float64, l.extra)
		for range l.grams {
			s.segments[i].grams = append(s.segments[i].grams, p.storage.Gram(shape))
		}
	}
	return s
}

// pass reads the data once. Its result lasts until the next pass.
func (s *passer) pass(visit visitor) (*sums, error) {
	blocks := (s.x.Rows() + kernel.BlockRows - 1) / kernel.BlockRows
	err := parallel.For(s.ctx, s.options.Threads, len(s.segments), func(worker, segment int) error {
		total := &s.segments[segment]
		total.reset()
		for number := segment * blocks / len(s.segments); number < (segment+1)*blocks/len(s.segments); number++ {
			rows := s.x.rows.Slice(number*kernel.BlockRows, min((number+1)*kernel.BlockRows, s.x.Rows()))
			block := s.packed(worker, number, rows)
			total.rows = rows
			total.first = number * kernel.BlockRows
			if s.y != nil {
				block.Pack(len(s.x.names), s.y, rows, 0)
			}
			visit(worker, block, total)
		}
		return nil
	})
	total := &s.segments[0]
	for _, segment := range s.segments[1:] {
		for i, gram := range segment.grams {
			total.grams[i].Add(gram)
		}
		floats.Add(total.extra, segment.extra)
		total.logLikelihood += segment.logLikelihood
	}
	return total, err
}

func (s *sums) reset() {
	for _, gram := range s.grams {
		gram.Reset()
	}
	clear(s.extra)
	s.logLikelihood = 0
}

// irlsStep prepares a block of rows for one Newton step, in place. It is given their outcomes y, their linear
// predictors η, which it may overwrite, and in roots any prior weights. With W each row's information on η
// times its prior weight, it sets roots to √W, by which the row of X is scaled, and y to the row's score over
// √W: under a canonical link, the weighted Pearson residual. It returns the block's log-likelihood, and
// false if every W is 1 and it left roots alone.
type irlsStep func(y, eta, roots []float64) (logLikelihood float64, weighted bool)

// rowWeights is a worker's scratch for one equation.
type rowWeights struct{ eta, roots kernel.Vector }

// weightedPasses returns a function that forms the cross-products of √W·[X z] at
// coefficients for the leading shifted columns: X'WX, with X'Wz in the last column.
func (p *problem) weightedPasses() func(beta []float64, step irlsStep) (*sums, error) {
	if p.weighted != nil {
		return p.weighted
	}
	s := p.newPasser(layout{grams: 1})
	scratch := make([]rowWeights, len(s.blocks))
	columns := len(p.x.names)
	p.weighted = func(beta []float64, step irlsStep) (*sums, error) {
		return s.pass(func(worker int, block *kernel.Block, total *sums) {
			w, y := &scratch[worker], block.Column(columns)
			block.Combine(&w.eta, beta)
			p.x.addOffset(w.eta[:], total.rows)
			p.gatherWeights(w.roots[:len(y)], total.rows)
			logLikelihood, weighted := step(y, w.eta[:len(y)], w.roots[:len(y)])
			if weighted {
				block.ScaleRows(block, &w.roots, columns)
			}
			total.grams[0].AddBlock(block)
			total.logLikelihood += logLikelihood
		})
	}
	return p.weighted
}
