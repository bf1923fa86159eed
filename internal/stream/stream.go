// Package stream reads a table that is too large for memory a chunk at a time.
//
// A chunk alone may lack some categories, which would change its levels, dummies and domains.
// So each comes with witnesses below its own rows: a few rows of the table that between them
// have every one. Witnesses must be given no weight.
package stream

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Worthwhile reports whether a table is large enough to stream unasked.
func Worthwhile(table *arrowio.Table) bool { return table.Chunks() > 1 && table.Rows() >= 5_000_000 }

// ErrCannot means that some work needs the whole table in memory.
var ErrCannot = errors.New("this cannot be streamed")

// Cannot returns ErrCannot with the reason.
func Cannot(format string, args ...any) error {
	return fault.New(fault.CannotStream, "stream", "%w: "+format+"; change that, or leave out %s",
		slices.Concat([]any{ErrCannot}, args, []any{fault.Option("stream")})...)
}

const mostWitnesses = 200_000

// Reader reads some columns of a table.
type Reader struct {
	table     *arrowio.Table
	names     []string
	threads   int
	witnesses *arrowio.Table // nil if there are none
}

// Chunk is some rows of those columns, and then the witnesses.
type Chunk struct {
	*arrowio.Table
	// Own is the chunk as it is in the table, with every column.
	Own *arrowio.Table
}

// New returns a reader whose witnesses have every level of the columns that are categories.
func New(ctx context.Context, table *arrowio.Table, names []string, threads int) (*Reader, error) {
	r := &Reader{table: table, names: slices.Compact(slices.Sorted(slices.Values(names))), threads: threads}
	first, err := r.Chunk(0)
	if err != nil {
		return nil, err
	}
	var categories []*formula.Expr
	for _, name := range r.names {
		switch column, err := first.Column(name); {
		case err != nil:
			return nil, err
		case column.Type() == arrowio.Other:
			return nil, Cannot("%q is not numbers, text or true/false", name)
		case column.Type() == arrowio.Category:
			categories = append(categories, formula.Name(name))
		}
	}
	return r, r.WitnessValues(ctx, categories)
}

// Chunk returns the i-th.
func (r *Reader) Chunk(i int) (c Chunk, err error) {
	if c.Own, err = r.table.Chunk(i); err != nil {
		return c, err
	}
	if c.Table, err = c.Own.Select(r.names...); err != nil || r.witnesses == nil {
		return c, err
	}
	levels, err := r.witnesses.Take(nil) // First, so that a factor's levels are in the same order in every chunk.
	if err == nil {
		c.Table, err = arrowio.Stack(levels, c.Table, r.witnesses)
	}
	return c, err
}

// WitnessValues adds a witness for each value of each expression.
func (r *Reader) WitnessValues(ctx context.Context, expressions []*formula.Expr) error {
	groupings := make([]Grouping, len(expressions))
	for i, e := range expressions {
		groupings[i] = func(table *arrowio.Table) ([]int32, error) {
			v, err := frame.Eval(table, e)
			return frame.FactorOf(v.Values).Codes, err
		}
	}
	return r.Witness(ctx, groupings)
}

// WitnessTerms adds a witness for each level of each factor among the terms.
func (r *Reader) WitnessTerms(ctx context.Context, terms formula.Terms, categorical []string) error {
	first, err := r.Chunk(0)
	if err != nil {
		return err
	}
	return r.WitnessValues(ctx, slices.DeleteFunc(terms.Used(), func(e *formula.Expr) bool {
		v, err := frame.EvalPredictor(first.Table, e) // An error will come again.
		return err == nil && (v.Kind == frame.Numbers && !e.Is(formula.Column, categorical...) || v.Kind == frame.Categories && e.Kind == formula.Column)
	}))
}

// Grouping numbers the groups that a table's rows are in; a negative one is none.
type Grouping func(*arrowio.Table) ([]int32, error)

// Witness adds a witness for each group that has none, in one pass.
func (r *Reader) Witness(ctx context.Context, groupings []Grouping) error {
	for i := 0; i < r.table.Chunks() && len(groupings) > 0; i++ {
		c, err := r.Chunk(i)
		if err != nil {
			return err
		}
		found := make([][]int32, len(groupings))
		err = parallel.For(ctx, r.threads, len(groupings), func(_, g int) error {
			groups, err := groupings[g](c.Table)
			found[g] = firstOfNew(groups, c.Own.Rows())
			return err
		})
		added := slices.Compact(slices.Sorted(slices.Values(slices.Concat(found...))))
		if len(added)+c.Rows()-c.Own.Rows() > mostWitnesses {
			return Cannot("the columns have more than %d categories or domains", mostWitnesses)
		}
		if err == nil && len(added) > 0 {
			r.witnesses, err = frame.Subset(c.Table, r.names, append(frame.Sequence(c.Own.Rows(), c.Rows()-c.Own.Rows()), added...))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// firstOfNew returns a row of each group that is only in the chunk's own rows.
func firstOfNew(groups []int32, own int) (rows []int32) {
	seen := make([]bool, len(groups))
	for row, group := range slices.Backward(groups) {
		if group >= 0 && !seen[group] {
			if seen[group] = true; row < own {
				rows = append(rows, int32(row))
			}
		}
	}
	return rows
}

// Weights returns the values of a column of weights, or ones if there is none, with zeros for the witnesses.
func (c Chunk) Weights(name string) ([]float64, error) {
	weights := make([]float64, c.Rows())
	if name == "" {
		for row := range c.Own.Rows() {
			weights[row] = 1
		}
		return weights, nil
	}
	values, err := frame.EvalNumbers(c.Own, formula.Name(name))
	if row := slices.IndexFunc(values, func(weight float64) bool { return !(weight >= 0 && weight <= math.MaxFloat64) }); err == nil && row >= 0 {
		err = fault.New(fault.InvalidDesign, "weights",
			"%s, row %d: the weight %q is missing, negative or infinite; "+
				"a weight must be a positive number, or 0 to leave the row out",
			c.Own.Source(), row+1, name)
	}
	copy(weights, values)
	return weights, err
}

// Each works on the chunks side by side, and folds the results in order.
func Each[T any](ctx context.Context, r *Reader, work func(Chunk) (T, error), fold func(T) error) error {
	return parallel.Fold(ctx, r.threads, r.table.Chunks(), func(i int) (result T, err error) {
		c, err := r.Chunk(i)
		if err != nil {
			return result, err
		}
		return work(c)
	}, fold)
}
