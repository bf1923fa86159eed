package impute

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// drawer draws values that a column can hold, within each row's bounds.
type drawer struct {
	column     *arrowio.Column
	rows       []int32
	sample     sampler.Sampler
	bounds     bounds
	least, top float64 // of the column's type
}

// fill draws the parameters, and then a value for each row.
func (c *chain) fill(ctx context.Context, s *state, fit sampler.Fit, x sampler.Predictors, rows []int32) (err error) {
	if len(rows) == 0 {
		return nil
	}
	d := drawer{column: s.column, rows: rows}
	if d.bounds, err = s.boundsOn(c.current); err != nil {
		return err
	}
	if d.least, d.top = s.column.StorageRange(); s.spec.Categorical {
		d.least, d.top = math.Inf(-1), math.Inf(1)
	}
	if d.sample, err = c.drawParameters(ctx, fit, x, rows); err != nil {
		return c.errorf("the model for %q: %w", s.Name, err)
	}
	free := s.Lower+s.Upper == "" && math.IsInf(d.least, -1) && math.IsInf(d.top, 1) && s.column.Type() != arrowio.Integer
	for i, row := range rows {
		var ok bool
		if free { // The common case, without the work of bounds.
			if value, ok := d.sample(i, d.least, d.top); ok && frame.IsFinite(value) {
				s.values[row] = s.column.Round(value)
				continue
			}
		}
		if s.values[row], ok = d.draw(i); !ok {
			return c.errorf("row %d: no value of %q can be drawn%s", row+1, s.Name, d.explain(row, s.spec.Family))
		}
	}
	if s.demands != nil {
		return s.demands.meet(c.current, s, d)
	}
	return nil
}

// relay is a random stream that can be handed from one source to another.
type relay struct{ rand.Source }

func (c *chain) drawParameters(ctx context.Context, fit sampler.Fit, x sampler.Predictors, rows []int32) (sampler.Sampler, error) {
	if c.parameters == nil {
		return fit.Draw(ctx, x, rows, c.r)
	}
	stream := &relay{c.parameters}
	defer func() { stream.Source = c.r }()
	return fit.Draw(ctx, x, rows, rand.New(stream))
}

func (d *drawer) draw(i int) (value float64, ok bool) {
	const tries = 100
	lower, upper := d.bounds.at(d.rows[i])
	lower, upper = max(lower, d.least), min(upper, d.top)
	from, to := lower, upper
	if d.column.Type() == arrowio.Integer { // Whatever rounds to a whole number within the bounds.
		from, to = math.Ceil(lower)-0.5, math.Floor(upper)+0.5
		if from == to {
			return 0, false
		}
	}
	for range tries {
		if value, ok = d.sample(i, from, to); !ok || math.IsInf(value, 0) {
			break
		}
		// Rounding to the column's precision can step just outside.
		if value = d.column.Round(value); lower <= value && value <= upper || value == d.column.Narrow(lower) || value == d.column.Narrow(upper) {
			return value, true
		}
	}
	return 0, false
}

func (d *drawer) explain(row int32, family sampler.Family) string {
	lower, upper := d.bounds.at(row)
	switch {
	case math.IsInf(lower, -1) && math.IsInf(upper, 1):
		return ", because its model extrapolates beyond any number; simplify the model, or use pmm"
	case lower > upper:
		return fmt.Sprintf(", because its lower bound, %v, is above its upper, %v; correct them", lower, upper)
	case family == sampler.Normal:
		return fmt.Sprintf(" between %v and %v; check the bounds", lower, upper)
	}
	return fmt.Sprintf(" between %v and %v by the %s family; check the bounds, or use the normal family", lower, upper, family)
}
