package analysis

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stream"
)

// A subsample's weight is empty in the other rows. Those get the weight zero, which keeps their PSUs in the
// design, provided that the conditions of every estimand leave them out.

// emptyWeights lists the rows that have no weight. It leaves a column that is not numbers for the design to refuse.
func emptyWeights(table *arrowio.Table, weight string) (rows []int32) {
	if weight == "" {
		return nil
	}
	column, err := table.Column(weight)
	if err != nil || column.IsTime() || kernel.ExtremesOf(column.Values()).Finite {
		return nil
	}
	for row, value := range column.Values() {
		if frame.IsMissing(value) {
			rows = append(rows, int32(row))
		}
	}
	if column.Type() != arrowio.Float && column.Type() != arrowio.Integer && len(rows) < table.Rows() {
		return nil
	}
	return rows
}

// withZeroWeights returns the table with zeros for its empty weights. It is for the design alone, since a
// condition may ask which are empty.
func withZeroWeights(table *arrowio.Table, weight string) (*arrowio.Table, error) {
	empty := emptyWeights(table, weight)
	if empty == nil {
		return table, nil
	}
	column, err := table.Column(weight)
	if err != nil {
		return nil, err
	}
	values := slices.Clone(column.Values())
	for _, row := range empty {
		values[row] = 0
	}
	return table.With(arrowio.Floats(weight, values))
}

// checkSubsample refuses an empty weight in a row that some statistic selects.
func checkSubsample(table *arrowio.Table, weight string, queries []*query) error {
	empty := emptyWeights(table, weight)
	if empty == nil {
		return nil
	}
	for _, q := range queries {
		selected, err := rowsMeeting(table, empty, q.where)
		if err != nil {
			return err
		}
		for _, e := range q.estimands {
			for _, st := range e.Statistics {
				counted, err := rowsMeeting(table, selected, st.Where)
				if err != nil {
					return err
				}
				if len(counted) > 0 {
					return fault.New(fault.InvalidDesign, "weights", "%s: row %d: the weight %q is missing, and %s "+
						"counts that row; give it a weight or, for a subsample, add the condition !is.na(%s) to %s",
						table.Source(), counted[0]+1, weight, st.Call, formula.Quote(weight), fault.Option("where"))
				}
			}
		}
	}
	return nil
}

// chunkWeights returns a chunk's weights, with zeros for those that may be empty.
func chunkWeights(c stream.Chunk, weight string, queries []*query) (_ []float64, err error) {
	if err := checkSubsample(c.Own, weight, queries); err != nil {
		return nil, err
	}
	if c.Own, err = withZeroWeights(c.Own, weight); err != nil {
		return nil, err
	}
	return c.Weights(weight)
}

// rowsMeeting returns those of some rows in which a condition is known to hold. A nil one holds in all.
func rowsMeeting(table *arrowio.Table, rows []int32, condition *formula.Expr) ([]int32, error) {
	if condition == nil || len(rows) == 0 {
		return rows, nil
	}
	holds, err := frame.EvalCondition(table, condition)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(rows), func(row int32) bool { return holds[row] != 1 }), nil
}
