package impute

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/rng"
	"github.com/mi/mi/internal/sampler"
)

// fillChunk makes one chunk of an imputation, and shows each target as it was there to any
// observer. Every chunk draws the same parameters, and has its own stream for the values.
func (s *streamer) fillChunk(ctx context.Context, number, chunk int, observe func(i int, t *target)) (*arrowio.Table, error) {
	c, err := s.reader.Chunk(chunk)
	if err != nil {
		return nil, err
	}
	seed := rng.New(s.plan.Seed, rng.Imputation, number).Uint64()
	drawing := &chain{job: &job{table: c.Own}, r: rng.New(seed, rng.Imputation, chunk+1)}
	var flags, added []*arrowio.Column
	for i, whole := range s.targets {
		t, err := s.onChunk(whole, c)
		if err != nil {
			return nil, err
		}
		t.x = new(sampler.Predictors)
		if t.x.Matrix, err = s.matrixOn(ctx, t, c); err != nil {
			return nil, err
		}
		drawing.parameters = rng.New(seed, rng.Nest, i+1)
		probabilities, err := s.fillTarget(ctx, drawing, t)
		if err != nil {
			return nil, err
		}
		flag, _ := t.flag(nil)
		if flags, added = append(flags, flag), append(added, probabilities...); observe != nil {
			t.record.Observed, t.record.Imputed = whole.record.Observed, whole.record.Imputed
			observe(i, t)
		}
	}
	err = drawing.extend(slices.Concat(flags, added)...)
	return drawing.table, err
}

// fillTarget puts the filled column in the chain's table, and returns any probability columns.
func (s *streamer) fillTarget(ctx context.Context, drawing *chain, t *target) (added []*arrowio.Column, err error) {
	var filled *arrowio.Column
	if s.plan.kind() == release.Mean {
		filled, added, err = t.withMeans()
	} else {
		filled = t.column.WithValues(slices.Clone(t.column.Values()))
		err = drawing.fill(ctx, &state{target: t, values: filled.Values()}, t.groups[0].fit, *t.x, t.open)
	}
	if err == nil {
		drawing.table, err = drawing.table.With(filled)
	}
	return added, err
}
