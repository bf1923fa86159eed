package chain

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/sampler"
)

// fillConstrained sets values with which each row can meet its constraints. A demand that is not solved with
// them is met by redrawing alone, since the nearest value that would meet it might break a constraint.
func fillConstrained(table *arrowio.Table, d drawer, cells *target.Cells) error {
	view, err := cells.Constraints.On(table)
	if err != nil {
		return err
	}
	redraw := func(i int) error {
		return view.Draw(cells, d.rows[i], func(lower, upper float64) (float64, bool) {
			return d.drawWithin(i, lower, upper)
		})
	}
	for i := range d.rows {
		if err := redraw(i); err != nil {
			return err
		}
	}
	if cells.Demands != nil {
		_, err = redrawForDemands(table, cells.Demands, d.rows, redraw)
	}
	return err
}

// drawVariant is drawFrom for a variant, which leaves to its model of shares the rows that have a room.
func (c *Chain) drawVariant(ctx context.Context, v *model.Variant, refits *[]sampler.Summary, pick func([]int32) []int32) error {
	step := &Step{Model: v.Model}
	if v.Share == nil {
		return c.drawFrom(ctx, step, refits, pick)
	}
	shares, err := v.Share.On(c.Table, v.Serves)
	if err != nil {
		return err
	}
	if err := c.drawShares(ctx, v.Model, shares); err != nil {
		return err
	}
	drawn := slices.Sorted(slices.Values(shares.Open))
	return c.drawFrom(ctx, step, refits, func(rows []int32) []int32 {
		return slices.DeleteFunc(pick(rows), func(row int32) bool {
			_, found := slices.BinarySearch(drawn, row)
			return found
		})
	})
}

func (c *Chain) drawShares(ctx context.Context, m *model.Model, shares *model.Shares) error {
	x, err := shares.Evaluate(ctx, c.Builder().Fork(shares.Table), c.schedule.fitting.Threads)
	if err != nil {
		return err
	}
	step := &Step{Model: shares.Model}
	for k, g := range shares.Groups {
		fit, err := c.fitGroup(ctx, step, k, x, make([]sampler.Summary, len(shares.Groups)))
		if err != nil {
			return err
		}
		sample, err := c.random.drawParameters(ctx, fit, x, g.Open)
		if err != nil {
			return target.Error(c.Table, fault.CannotFit, "", "the model for %q: %w", m.Name, err)
		}
		if err := fillFrom(c.Table, m, shares.Amounts(sample, g.Open), g.Open, c.Of(m.Target)); err != nil {
			return err
		}
	}
	return nil
}

// VariantFits returns the last fits of each of the variable's variants, by group.
func (s *State) VariantFits() [][]sampler.Summary { return s.variantRefits }
