package streamed

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/chain"
	"github.com/mi/mi/impute/internal/means"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/sampler"
)

// Fill makes one chunk of an imputation, and returns the manifest's entries as filling completes
// them. Every chunk draws the same parameters, and has its own stream for the values.
func (im *Imputer) Fill(ctx context.Context, seed uint64, number, chunk int) (*arrowio.Table, []release.Variable, error) {
	c, err := im.source.reader.Chunk(chunk)
	if err != nil {
		return nil, nil, err
	}
	seed = rng.New(seed, rng.Imputation, number).Uint64()
	random := chain.Streams{Values: rng.New(seed, rng.Imputation, chunk+1)}
	table := c.Own
	records := make([]release.Variable, len(im.variables))
	var targets []*target.Target
	var added []*arrowio.Column
	for i, v := range im.variables {
		m, err := im.source.onChunk(v.Model, c)
		if err != nil {
			return nil, nil, err
		}
		var x sampler.Predictors
		if x.Matrix, err = im.source.matrixOn(ctx, m, c); err != nil {
			return nil, nil, err
		}
		records[i] = v.record
		records[i].Classes = slices.Clone(v.record.Classes)

		var filled *arrowio.Column
		var probabilities []*arrowio.Column
		if im.means {
			filled, probabilities, err = means.Variable{Model: m, X: x, Fitted: v.fit.Summary(), Record: &records[i]}.Fill()
		} else {
			random.Parameters = rng.New(seed, rng.Nest, i+1)
			filled, err = draw(ctx, table, m, v.fit, x, random)
		}
		if err == nil {
			table, err = table.With(filled)
		}
		if err != nil {
			return nil, nil, err
		}
		targets = append(targets, m.Target)
		added = append(added, probabilities...)
	}
	if table, err = target.ExtendWithFlags(table, targets...); err != nil {
		return nil, nil, err
	}
	table, err = target.Extend(table, added...)
	return table, records, err
}

func draw(ctx context.Context, table *arrowio.Table, m *model.Model, fit sampler.Fit, x sampler.Predictors, random chain.Streams) (*arrowio.Column, error) {
	values := slices.Clone(m.Column.Values())
	err := chain.Fill(ctx, table, m, fit, x, m.Open, random, &target.Cells{Target: m.Target, Values: values})
	return m.Column.WithValues(values), err
}
