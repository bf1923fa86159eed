package models

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/base/parallel"
)

// Chunks is data that is too large for memory, and is read again for each pass.
type Chunks struct {
	// Rows counts the selected rows of all Count chunks.
	Count, Rows int
	// Read returns a chunk's matrix and outcome, as Fit takes them. Every matrix has the same columns.
	Read func(i int) (x *Matrix, y []float64, err error)
}

// FitChunks is Fit for the normal, logistic or Poisson family, without weights. The caller
// must have checked that the outcome suits the family.
func FitChunks(ctx context.Context, family Family, chunks Chunks, options Options) (*Model, error) {
	model, err := fitChunks(ctx, family, chunks, options)
	return model, coded(err)
}

func fitChunks(ctx context.Context, family Family, chunks Chunks, options Options) (*Model, error) {
	if options.Weights != nil {
		return nil, errors.New("a fit in chunks takes no weights")
	}
	var p *problem
	for i := 0; i < chunks.Count && (p == nil || p.x.Rows() == 0); i++ {
		x, y, err := chunks.Read(i)
		if err != nil {
			return nil, err
		}
		p = newProblem(ctx, x, y, Options{Threads: options.Threads})
	}
	if p == nil || p.x.Rows() == 0 || chunks.Rows <= len(p.x.names) {
		return nil, fmt.Errorf("%w: %d", ErrTooFewRows, chunks.Rows)
	}
	p.rows = chunks.Rows
	p.weighted = p.passesOver(chunks)
	step := map[Family]irlsStep{Logistic: bernoulliStep, Poisson: poissonStep}[family]
	if family == Normal {
		return normal{}.fit(p)
	} else if step == nil {
		return nil, fmt.Errorf("the %s family cannot be fitted in chunks", family)
	}
	start, err := Fit(ctx, family, p.x, p.y, Options{Threads: options.Threads, Approximate: true})
	if err == nil && !start.Penalized {
		p.options.Start = start
	}
	l := p.oneEquationLikelihood(family, 0, step)
	l.slope = nil // Reading the data costs more than the information does.
	return p.maximize(l)
}

func (p *problem) passesOver(chunks Chunks) func(beta []float64, step irlsStep) (*sums, error) {
	return func(beta []float64, step irlsStep) (*sums, error) {
		total := &sums{grams: []*kernel.Gram{kernel.NewGram(len(p.x.names) + 1)}}
		return total, parallel.Fold(p.ctx, p.options.Threads, chunks.Count, func(i int) (*sums, error) {
			x, y, err := chunks.Read(i)
			if err != nil {
				return nil, err
			} else if !slices.Equal(x.names, p.x.names) {
				return nil, fmt.Errorf("chunk %d does not have the terms of the first", i+1)
			}
			chunk := &problem{ctx: p.ctx, x: x, y: y, options: Options{Threads: 1}, shifts: p.shifts}
			return chunk.weightedPasses()(beta, step)
		}, func(part *sums) error {
			total.grams[0].Add(part.grams[0])
			total.logLikelihood += part.logLikelihood
			return nil
		})
	}
}
