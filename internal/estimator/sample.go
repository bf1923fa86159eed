package estimator

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/condmean"
)

// Sample is what an estimator reads: a completed table, a chunk of one, or several stacked.
type Sample struct {
	Table   *arrowio.Table
	Weights []float64
	Domains *Domains
	// Categorical names the columns of codes that a model formula takes as factors.
	Categorical []string
	// Filling is nil unless the table holds conditional means.
	Filling *condmean.Filling
	// Shares has the part of one row that each counts for, in a stack. Otherwise it is nil.
	Shares []float64
	// WeightedRows counts the rows whose weight is not zero, if that is known. It only saves a pass.
	WeightedRows int
	// Totals is nil unless the table is a chunk.
	Totals *Totals
	// Design is nil for a chunk or a stack, which serve only smooth estimands.
	Design Design
	// TakesScores lets a regression give [Linear.Scores] in place of a column of influence for each term.
	TakesScores bool

	Needs
	Workspace *Workspace
	Threads   int
}

// Needs is what a variance method asks of an estimator, beyond values and influence.
type Needs struct {
	// Reweighing asks for [Linear.Reweigh].
	Reweighing bool
	// ExactDerivative asks that influence rest on the derivative of the estimating equation in this
	// sample, where the convention is to use its expectation under the model.
	ExactDerivative bool
}

// Design gives sampling errors to an estimator that needs some on the way, as a quantile does.
type Design interface {
	// Variances returns that of the first term, by domain.
	Variances(ctx context.Context, l *Linear) ([]float64, error)
	// DomainDF returns the degrees of freedom of each domain taken alone.
	DomainDF(ctx context.Context, domains survey.Domains) ([]int, error)
}

// Workspace holds columns that one worker reuses from estimand to estimand, and from table to table.
type Workspace struct {
	ones    []float64
	columns [][]float64
	taken   int
}

// NewWorkspaces returns one for each worker, for tables with so many rows.
func NewWorkspaces(workers, rows int) []Workspace {
	return slices.Repeat([]Workspace{{ones: slices.Repeat([]float64{1}, rows)}}, workers)
}

func (w *Workspace) reset() { w.taken = 0 }

// zeros returns a column to use until the next reset.
func (w *Workspace) zeros() []float64 {
	if w.taken == len(w.columns) {
		w.columns = append(w.columns, make([]float64, len(w.ones)))
	} else {
		clear(w.columns[w.taken])
	}
	w.taken++
	return w.columns[w.taken-1]
}

// one returns the variate that is 1 in every row.
func (s *Sample) one() *variate { return &variate{Values: s.Workspace.ones} }

// Populations returns the sum of the weights in each domain.
func (s *Sample) Populations(rows *Rows) []float64 {
	return s.totals(s.Weights, s.Workspace.ones, rows)
}

// totals returns Σwy in each domain. In a chunk's second pass that is the whole table's.
func (s *Sample) totals(weights, values []float64, rows *Rows) []float64 {
	if s.Totals == nil {
		return sumByDomain(weights, values, rows)
	}
	return s.Totals.next(func() []float64 { return sumByDomain(weights, values, rows) })
}

func sumByDomain(weights, values []float64, rows *Rows) []float64 {
	if rows.Whole {
		return []float64{floats.Dot(weights, values)}
	}
	totals := make([]float64, rows.Count)
	for row, d := range rows.Of {
		if d >= 0 {
			totals[d] += weights[row] * values[row]
		}
	}
	return totals
}

// Sizes counts the rows with weight in each domain.
func (s *Sample) Sizes(rows *Rows) []float64 {
	if rows.Whole && s.WeightedRows > 0 {
		return []float64{float64(s.WeightedRows)}
	}
	sizes := make([]float64, rows.Count)
	for row, d := range rows.Of {
		if d >= 0 && s.Weights[row] != 0 {
			sizes[d] += s.share(row)
		}
	}
	return sizes
}

// Dropped counts the rows with weight that any statistic of an estimand lacked a value for.
func (s *Sample) Dropped(l *Linear) int {
	if l.Rows.Whole {
		return 0
	}
	count := 0.0
	for row, weight := range s.Weights {
		if l.isUnknown(row) && weight != 0 {
			count += s.share(row)
		}
	}
	return int(math.Round(count))
}

func (s *Sample) share(row int) float64 {
	if s.Shares == nil {
		return 1
	}
	return s.Shares[row]
}
