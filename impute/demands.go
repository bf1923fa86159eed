package impute

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// demands are the conditions that a gate's draws must meet: someone who answered a
// follow-up question was in its universe, even if the gate itself is missing.
type demands struct {
	conditions []demand
	rows       []int32 // in which any applies
}

type demand struct {
	condition *formula.Expr
	applies   []bool // by row
}

// findDemands works back from the follow-ups, since a gate that must have a value
// makes the same demand of its own gates.
func (j *job) findDemands() {
	needed := map[*target][]bool{}
	neededRows := func(t *target) []bool {
		if needed[t] == nil {
			needed[t] = make([]bool, t.column.Len())
			for row, value := range t.column.Values() {
				needed[t][row] = !math.IsNaN(value) && !t.created
			}
		}
		return needed[t]
	}
	for _, t := range slices.Backward(j.targets) {
		for _, condition := range conjuncts(t.universe) {
			for _, gate := range j.uncertainAmong(condition.Columns()) {
				if gate.modelled() {
					gate.addDemand(condition, neededRows(t), neededRows(gate))
				}
			}
		}
	}
}

func conjuncts(e *formula.Expr) []*formula.Expr {
	switch {
	case e == nil:
		return nil
	case e.Bare().Is(formula.Binary, "&"):
		return append(conjuncts(e.Bare().Args[0]), conjuncts(e.Bare().Args[1])...)
	}
	return []*formula.Expr{e}
}

func (t *target) addDemand(condition *formula.Expr, applies, needed []bool) {
	rows := slices.DeleteFunc(slices.Clone(t.open), func(row int32) bool { return !applies[row] })
	if len(rows) == 0 {
		return
	}
	if t.demands == nil {
		t.demands = new(demands)
	}
	t.demands.conditions = append(t.demands.conditions, demand{condition, applies})
	t.demands.rows = slices.Compact(slices.Sorted(slices.Values(append(t.demands.rows, rows...))))
	if !calls(condition, "|", "is.na", "ifelse") { // It cannot hold unless the gate has a value.
		for _, row := range rows {
			needed[row] = true
		}
	}
}

// meet redraws the rows that break a demand, which samples from the gate's
// distribution given the demand. A row for which that is too unlikely gets the
// nearest observed value that will do.
func (d *demands) meet(table *arrowio.Table, s *state, drawer drawer) (err error) {
	const redraws, mostFallbacks = 100, 200
	failing := slices.DeleteFunc(slices.Clone(d.rows), func(row int32) bool {
		_, drawn := slices.BinarySearch(drawer.rows, row)
		return !drawn
	})
	for try := 0; ; try++ {
		if failing, err = d.broken(table, failing); err != nil || len(failing) == 0 {
			return err
		}
		if try == redraws {
			break
		}
		for _, row := range failing {
			i, _ := slices.BinarySearch(drawer.rows, row)
			if value, ok := drawer.draw(i); ok {
				s.values[row] = value
			}
		}
	}
	fallbacks := slices.Clone(s.distinct)
	for _, row := range thinned(s.observed, mostFallbacks) {
		fallbacks = append(fallbacks, s.values[row])
	}
	slices.Sort(fallbacks)
	return d.fallBack(table, s, drawer.bounds, failing, slices.Compact(fallbacks))
}

func (d *demands) fallBack(table *arrowio.Table, s *state, b bounds, rows []int32, candidates []float64) error {
	drawn := frame.Gather(s.values, rows)
	best, distance := slices.Clone(drawn), slices.Repeat([]float64{math.Inf(1)}, len(rows))
	for _, candidate := range candidates {
		for _, row := range rows {
			s.values[row] = candidate
		}
		broken, err := d.broken(table, rows)
		if err != nil {
			return err
		}
		for i, row := range rows {
			_, breaks := slices.BinarySearch(broken, row)
			if lower, upper := b.at(row); !breaks && lower <= candidate && candidate <= upper && math.Abs(candidate-drawn[i]) < distance[i] {
				best[i], distance[i] = candidate, math.Abs(candidate-drawn[i])
			}
		}
	}
	for i, row := range rows {
		s.values[row] = best[i]
	}
	return nil
}

// broken returns those of the rows that break a demand.
func (d *demands) broken(table *arrowio.Table, rows []int32) ([]int32, error) {
	breaks := make([]bool, len(rows))
	for _, demand := range d.conditions {
		var columns []*arrowio.Column
		for _, name := range demand.condition.Columns() {
			column, err := table.Column(name)
			if err != nil {
				return nil, err
			}
			columns = append(columns, column.WithValues(frame.Gather(column.Values(), rows)))
		}
		few, err := arrowio.NewTable(columns...)
		if err != nil {
			return nil, err
		}
		holds, err := frame.EvalCondition(few, demand.condition)
		if err != nil {
			return nil, err
		}
		for i, row := range rows {
			breaks[i] = breaks[i] || demand.applies[row] && holds[i] != 1
		}
	}
	var broken []int32
	for i, row := range rows {
		if breaks[i] {
			broken = append(broken, row)
		}
	}
	return broken, nil
}
