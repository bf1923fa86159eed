package chain

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// Streams are the sources of an imputation's randomness.
type Streams struct {
	Values *rand.Rand
	// Parameters, if set, is a separate stream for them, so that several tables can share one draw.
	Parameters *rand.Rand
}

// relay is a random stream that can be handed from one source to another.
type relay struct{ rand.Source }

// drawParameters returns the sampler of some rows under one draw of the parameters.
func (s Streams) drawParameters(ctx context.Context, fit sampler.Fit, x sampler.Predictors, rows []int32) (sampler.Sampler, error) {
	if s.Parameters == nil {
		return fit.Draw(ctx, x, rows, s.Values)
	}
	stream := &relay{s.Parameters}
	defer func() { stream.Source = s.Values }()
	return fit.Draw(ctx, x, rows, rand.New(stream))
}

// Fill draws the parameters, and then sets values in the given rows. Bounds and demands are
// evaluated on the table, which must show those values if there are demands.
func Fill(ctx context.Context, table *arrowio.Table, m *model.Model, fit sampler.Fit, x sampler.Predictors,
	rows []int32, random Streams, cells *target.Cells,
) error {
	if len(rows) == 0 {
		return nil
	}
	sample, err := random.drawParameters(ctx, fit, x, rows)
	if err != nil {
		return target.Error(table, fault.CannotFit, "", "the model for %q: %w", m.Name, err)
	}
	return fillFrom(table, m, sample, rows, cells)
}

func fillFrom(table *arrowio.Table, m *model.Model, sample sampler.Sampler, rows []int32, cells *target.Cells) (err error) {
	values := cells.Values
	d, err := newDrawer(table, m, sample, rows)
	if err != nil {
		return err
	}
	if m.Sharing != nil {
		return fillShared(table, m, d, values)
	}
	if m.Constraints != nil {
		return fillConstrained(table, d, cells)
	}
	free := !m.Bounded() && math.IsInf(d.least, -1) && math.IsInf(d.greatest, 1) && m.Column.Type() != arrowio.Integer
	for i, row := range rows {
		if free { // The common case, without the work of bounds.
			if value, ok := d.sample(i, d.least, d.greatest); ok && frame.IsFinite(value) {
				values[row] = m.Column.Round(value)
				continue
			}
		}
		value, ok := d.draw(i)
		if !ok {
			return target.DataError(table, "row %d: no value of %q can be drawn%s", row+1, m.Name, d.explain(row, m.Spec.Family))
		}
		values[row] = value
	}
	if m.Demands != nil {
		return meetDemands(table, m, d, values)
	}
	return nil
}

// drawer draws values that a column can hold, within each row's bounds.
type drawer struct {
	column          *arrowio.Column
	rows            []int32
	sample          sampler.Sampler
	bounds          target.Bounds
	least, greatest float64 // of the column's type
}

func newDrawer(table *arrowio.Table, m *model.Model, sample sampler.Sampler, rows []int32) (d drawer, err error) {
	d = drawer{column: m.Column, rows: rows, sample: sample, least: math.Inf(-1), greatest: math.Inf(1)}
	if !m.Spec.Categorical {
		d.least, d.greatest = m.Column.StorageRange()
	}
	d.bounds, err = m.BoundsOn(table)
	return d, err
}

// draw returns a value for the i-th row, or false if there can be none.
func (d *drawer) draw(i int) (float64, bool) {
	lower, upper := d.bounds.At(d.rows[i])
	return d.drawWithin(i, lower, upper)
}

// drawWithin is draw with other bounds.
func (d *drawer) drawWithin(i int, lower, upper float64) (float64, bool) {
	const tries = 100
	lower, upper = max(lower, d.least), min(upper, d.greatest)
	from, to := lower, upper
	if d.column.Type() == arrowio.Integer { // Whatever rounds to a whole number within the bounds.
		from, to = math.Ceil(lower)-0.5, math.Floor(upper)+0.5
		if from == to {
			return 0, false
		}
	}
	for range tries {
		value, ok := d.sample(i, from, to)
		if !ok || math.IsInf(value, 0) {
			break
		}
		// Rounding to the column's precision can step just outside.
		value = d.column.Round(value)
		if lower <= value && value <= upper || value == d.column.Narrow(lower) || value == d.column.Narrow(upper) {
			return value, true
		}
	}
	return 0, false
}

// explain ends the sentence "no value can be drawn".
func (d *drawer) explain(row int32, family sampler.Family) string {
	lower, upper := d.bounds.At(row)
	switch {
	case math.IsInf(lower, -1) && math.IsInf(upper, 1):
		return ", because its model extrapolates beyond any number; simplify the model, or use pmm"
	case lower > upper:
		return fmt.Sprintf(", because its lower bound, %v, is above its upper, %v; correct them", lower, upper)
	case family.Traits().Gaussian():
		return fmt.Sprintf(" between %v and %v; check the bounds", lower, upper)
	}
	return fmt.Sprintf(" between %v and %v by the %s family; check the bounds, or use the normal family", lower, upper, family)
}
