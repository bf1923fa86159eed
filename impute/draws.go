package impute

import (
	"context"
	"math/rand/v2"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/rng"
)

// fillWithDraws returns the maker of each imputation. Each has its own random
// stream, so it is the same whichever others are made, and in whatever order.
func (j *job) fillWithDraws(targets []*target) (completer, error) {
	if j.plan.m() == 1 {
		j.warn("single-imputation", "", "one imputation cannot show the uncertainty due to missing data; use m of at least 2, or --kind mean")
	}
	flagged := j.table
	for _, t := range targets {
		var err error
		if flagged, err = j.extend(flagged, t.flag()); err != nil {
			return nil, err
		}
		if t.family == Normal && t.column.Type() == arrowio.Integer && len(t.missing) > 0 {
			j.warn("rounded", t.column.Name(), "%q holds whole numbers, so its normal draws were rounded; if they are codes, some draws may not be legal ones", t.column.Name())
		}
	}
	return func(_ context.Context, number int) (*arrowio.Table, error) {
		r := rng.New(j.plan.Seed, rng.Imputation, number)
		columns := make([]*arrowio.Column, len(targets))
		for i, t := range targets {
			columns[i] = t.withDraws(r)
		}
		return flagged.With(columns...)
	}, nil
}

func (t *target) withDraws(r *rand.Rand) *arrowio.Column {
	if t.family == constant {
		return t.filledWithConstant()
	}
	draws := t.predictor.Draw(r)
	return t.column.WithValues(t.filled(func(i int) float64 {
		if t.family == Logistic {
			return t.distinct[int(draws[i])]
		}
		return t.column.Round(draws[i])
	}))
}
