package chain

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/frame"
)

// meetDemands redraws the rows that break a demand. That is rejection sampling from the gate's
// distribution given the demand. A row for which it is too unlikely gets the nearest observed
// value that will do.
func meetDemands(table *arrowio.Table, m *model.Model, d drawer, values []float64) error {
	failing, err := redrawForDemands(table, m.Demands, d.rows, func(i int) error {
		if value, ok := d.draw(i); ok {
			values[d.rows[i]] = value
		}
		return nil
	})
	if err != nil || len(failing) == 0 {
		return err
	}
	return moveToNearest(table, m.Demands, d.bounds, failing, fallbacks(m, values), values)
}

// fallbacks returns some of the observed values, in order.
func fallbacks(m *model.Model, values []float64) []float64 {
	const mostFallbacks = 200
	candidates := slices.Concat(m.Distinct, frame.Gather(values, frame.Thinned(m.Observed, mostFallbacks)))
	slices.Sort(candidates)
	return slices.Compact(candidates)
}

// redrawForDemands calls redraw with the position of each row that breaks a demand, and returns those that still do.
func redrawForDemands(table *arrowio.Table, demands *target.Demands, rows []int32, redraw func(i int) error) (failing []int32, err error) {
	const redraws = 100
	failing = slices.DeleteFunc(slices.Clone(demands.Rows), func(row int32) bool {
		_, drawn := slices.BinarySearch(rows, row)
		return !drawn
	})
	for try := 0; ; try++ {
		failing, err = demands.Broken(table, failing)
		if err != nil || len(failing) == 0 || try == redraws {
			return failing, err
		}
		for _, row := range failing {
			i, _ := slices.BinarySearch(rows, row)
			if err := redraw(i); err != nil {
				return nil, err
			}
		}
	}
}

// moveToNearest gives each row the nearest candidate that meets its demands and bounds, if any does.
func moveToNearest(table *arrowio.Table, demands *target.Demands, bounds target.Bounds, rows []int32, candidates, values []float64) error {
	drawn := frame.Gather(values, rows)
	best := slices.Clone(drawn)
	distances := slices.Repeat([]float64{math.Inf(1)}, len(rows))
	for _, candidate := range candidates {
		for _, row := range rows {
			values[row] = candidate
		}
		broken, err := demands.Broken(table, rows)
		if err != nil {
			return err
		}
		for i, row := range rows {
			_, breaks := slices.BinarySearch(broken, row)
			lower, upper := bounds.At(row)
			distance := math.Abs(candidate - drawn[i])
			if !breaks && lower <= candidate && candidate <= upper && distance < distances[i] {
				best[i], distances[i] = candidate, distance
			}
		}
	}
	for i, row := range rows {
		values[row] = best[i]
	}
	return nil
}
