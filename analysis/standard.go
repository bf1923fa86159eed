package analysis

import (
	"context"
	"math"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
)

// readStandards standardizes the estimands of each query that names a standard population. The
// table gives the names of the data's columns.
func readStandards(ctx context.Context, queries []*query, table *arrowio.Table) error {
	for _, q := range queries {
		if q.standardFile == "" {
			continue
		}
		if err := q.readStandard(ctx, table); err != nil {
			return err
		}
	}
	return nil
}

func (q *query) readStandard(ctx context.Context, table *arrowio.Table) error {
	file, err := arrowio.Open(ctx, q.standardFile)
	if err != nil {
		return fault.Default(fault.CannotRead, err)
	}
	defer file.Close()
	if q.standard, err = estimator.NewStandard(file, table); err != nil {
		return err
	}
	for _, e := range q.estimands {
		if err := e.Standardize(q.standard); err != nil {
			return err
		}
	}
	return nil
}

func (q *query) standardVariables() []*formula.Expr {
	if q.standard == nil {
		return nil
	}
	return q.standard.Variables
}

func standardWarnings(q *query) (w warnings) {
	const rounding = 0.0011 // of shares printed to three places
	if q.standard != nil && math.Abs(q.standard.Sum-1) > rounding {
		w.add("shares-rescaled", "the shares in %s sum to %.6g, not 1, and were divided by that; "+
			"unless they are counts or percentages, check for a row that is missing", q.standardFile, q.standard.Sum)
	}
	return w
}
