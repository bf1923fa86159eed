package substantive

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// Likelihood returns the outcome's in some rows of a chain, as a function of one covariate there.
func (d *Drawn) Likelihood(ctx context.Context, c *target.Completion, covariate *target.Target, rows []int32,
	r *rand.Rand,
) (l sampler.Likelihood, err error) {
	all, _, err := d.response(c.Table)
	if err != nil {
		return l, err
	}
	y := frame.Gather(all, rows)
	rest, err := d.restOfLinear(ctx, c.Builder(), rows)
	if err != nil {
		return l, err
	}
	for i := range rest {
		if math.IsNaN(rest[i]) {
			y[i], rest[i] = math.NaN(), 0
		}
	}
	supposed, err := d.set.Suppose(c, covariate, d.Core.Columns(), rows, r)
	if err != nil {
		return l, err
	}
	l.Linear = func(places []int32, values []float64) ([]float64, error) {
		table, err := supposed.At(places, values)
		if err != nil {
			return nil, err
		}
		etas, err := d.coreOn(ctx, table)
		for j := range etas {
			etas[j] += rest[places[j]]
		}
		return etas, err
	}
	l.Log = func(i int32, eta float64) float64 {
		if math.IsNaN(y[i]) {
			return 0
		}
		return d.family.log(y[i], eta) / d.dispersion
	}
	l.Peak = func(i int32) float64 { return d.family.peak(y[i]) }
	return l, nil
}

// restOfLinear is the part of η in some rows that the core terms leave.
func (d *Drawn) restOfLinear(ctx context.Context, builder *frame.Builder, rows []int32) ([]float64, error) {
	rest := make([]float64, len(rows))
	if d.offsets != nil {
		rest = frame.Gather(d.offsets, rows)
	}
	if len(d.Full.Products) == len(d.Core.Products) {
		return rest, nil
	}
	full, err := d.linearIn(ctx, builder, d.Full, rows)
	if err != nil {
		return nil, err
	}
	core, err := d.linearIn(ctx, builder, d.Core, rows)
	if err != nil {
		return nil, err
	}
	floats.Sub(full, core)
	floats.Add(rest, full)
	return rest, nil
}

func (d *Drawn) linearIn(ctx context.Context, builder *frame.Builder, terms formula.Terms, rows []int32) ([]float64, error) {
	x, err := builder.Matrix(ctx, terms, 1)
	if err == nil {
		x, err = x.Select(rows)
	}
	if err != nil {
		return nil, err
	}
	return frame.Linear(x, d.coefficients)
}

// coreOn returns the core terms' part of η in a table's rows, or NaN where they are undefined.
func (d *Drawn) coreOn(ctx context.Context, table *arrowio.Table) ([]float64, error) {
	x, undefined, err := d.coding.Matrix(ctx, table)
	if err != nil {
		return nil, err
	}
	etas, err := frame.Linear(x, d.coefficients)
	if err != nil {
		return nil, err
	}
	for _, row := range undefined {
		etas[row] = math.NaN()
	}
	return etas, nil
}
