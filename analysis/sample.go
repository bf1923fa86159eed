package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
)

// sample is one completed table under the design, or several stacked, divided into a
// query's domains.
type sample struct {
	ctx context.Context //nolint:containedctx // Lives for the analysis of one table.
	*run
	table   *arrowio.Table
	design  *survey.Design // nil for a chunk
	weights []float64
	ones    []float64
	query   *query
	domains *domains
	filling *filling // nil unless the table holds conditional means
	stack   *stack   // nil unless it is stacked
	tape    *tape    // nil unless it is a chunk

	// A worker keeps its sample from table to table, to reuse these columns.
	scratch [][]float64
	taken   int
}

// column returns a zero for each row, to use until the next estimand.
func (s *sample) column() []float64 {
	if s.taken++; s.taken > len(s.scratch) {
		s.scratch = append(s.scratch, make([]float64, len(s.weights)))
	} else {
		clear(s.scratch[s.taken-1])
	}
	return s.scratch[s.taken-1]
}

// answerAll analyzes one table, for every estimand of every query in order.
func (r *run) answerAll(ctx context.Context, s *sample, table *arrowio.Table) (_ []answer, err error) {
	s.ctx, s.run, s.table, s.design, s.ones = ctx, r, table, r.design, r.ones
	// Some surveys, such as the SCF, have different weights in each imputation.
	if r.layout.Given() && slices.ContainsFunc(r.manifest.Variables, func(v release.Variable) bool { return v.Imputed > 0 && r.layout.Describes(v.Name) }) {
		if s.design, err = r.designOf(ctx, table); err != nil {
			return nil, err
		}
	}
	if s.weights = s.design.Weights(); table.Rows() != len(s.weights) {
		return nil, fmt.Errorf("%s has %d rows and the first imputation %d", table.Source(), table.Rows(), len(s.weights))
	}
	if s.filling, err = r.newFilling(ctx, table); err != nil {
		return nil, err
	}
	return eachEstimand(s, s.answer)
}

func eachEstimand[T answer | *tally](s *sample, solve func(*estimand) (T, error)) (answers []T, err error) {
	for _, q := range s.queries {
		if err := s.enter(q); err != nil {
			return nil, err
		}
		for _, e := range q.estimands {
			if err := s.ctx.Err(); err != nil {
				return nil, err
			}
			s.taken = 0
			a, err := solve(e)
			if err != nil {
				return nil, err
			}
			answers = append(answers, a)
		}
	}
	return answers, nil
}

func (s *sample) enter(q *query) (err error) {
	if s.query, s.domains = q, q.fixed; s.domains == nil || s.stack != nil {
		s.domains, err = q.domainsIn(s.table)
	}
	return err
}

// size returns how many of the sample's rows, those with weight, are in each domain. A
// stacked row counts for its share of one.
func (s *sample) size(rows *membership) []float64 {
	if rows.whole && s.stack == nil && s.design != nil {
		return []float64{float64(s.design.WeightedRows())}
	}
	sizes := make([]float64, len(s.domains.keys))
	for row, d := range rows.of {
		if d >= 0 && s.weights[row] > 0 {
			sizes[d] += s.share(row)
		}
	}
	return sizes
}

func (s *sample) share(row int) float64 {
	if s.stack == nil {
		return 1
	}
	return s.stack.shares[row]
}

// dropped counts the rows with weight that any part of an estimand lacked a value for.
func (s *sample) dropped(l *linear) int {
	count := 0.0
	for row := 0; row < len(s.weights) && !l.rows.whole; row++ {
		if l.rows.of[row] == unknown || len(l.parts) > 0 && slices.ContainsFunc(l.parts, func(part *membership) bool { return part.of[row] == unknown }) {
			if s.weights[row] > 0 {
				count += s.share(row)
			}
		}
	}
	return int(math.Round(count))
}

func (s *sample) forVariance(rows *membership) survey.Domains {
	if rows.whole {
		return survey.Domains{}
	}
	return survey.Domains{Of: rows.of, Count: len(s.domains.keys)}
}
