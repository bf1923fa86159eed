package target

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Demands are the conditions that a gate's draws must meet: someone who answered a
// follow-up question was in its universe, even if the gate itself is missing.
type Demands struct {
	// Rows lists those in which any condition applies.
	Rows       []int32
	conditions []demand
}

type demand struct {
	condition *formula.Expr
	applies   []bool // by row
}

// findDemands works back from the follow-ups, since a gate that must have a value
// makes the same demand of its own gates.
func (s *Set) findDemands() {
	needed := map[*Target][]bool{}
	mustHaveValue := func(t *Target) []bool {
		if needed[t] == nil {
			needed[t] = make([]bool, t.Column.Len())
			for row, value := range t.Column.Values() {
				needed[t][row] = !math.IsNaN(value) && !t.Created
			}
		}
		return needed[t]
	}
	for _, t := range slices.Backward(s.All) {
		for _, condition := range conjuncts(t.Universe) {
			for _, gate := range s.UncertainAmong(condition.Columns()) {
				if gate.Modelled() {
					gate.addDemand(condition, mustHaveValue(t), mustHaveValue(gate))
				}
			}
		}
	}
}

// conjuncts splits a condition at each &.
func conjuncts(e *formula.Expr) []*formula.Expr {
	switch {
	case e == nil:
		return nil
	case e.Bare().Is(formula.Binary, "&"):
		return append(conjuncts(e.Bare().Args[0]), conjuncts(e.Bare().Args[1])...)
	}
	return []*formula.Expr{e}
}

// addDemand also marks, in mustHaveValue, the rows in which the gate itself must then apply.
func (t *Target) addDemand(condition *formula.Expr, applies, mustHaveValue []bool) {
	rows := slices.DeleteFunc(slices.Clone(t.Open), func(row int32) bool { return !applies[row] })
	if len(rows) == 0 {
		return
	}
	if t.Demands == nil {
		t.Demands = new(Demands)
	}
	t.Demands.conditions = append(t.Demands.conditions, demand{condition, applies})
	t.Demands.Rows = slices.Compact(slices.Sorted(slices.Values(append(t.Demands.Rows, rows...))))
	if !calls(condition, "|", "is.na", "ifelse") { // It cannot hold unless the gate has a value.
		for _, row := range rows {
			mustHaveValue[row] = true
		}
	}
}

// Broken returns those of the rows that break a demand.
func (d *Demands) Broken(table *arrowio.Table, rows []int32) ([]int32, error) {
	breaks := make([]bool, len(rows))
	for _, demand := range d.conditions {
		few, err := frame.Subset(table, demand.condition.Columns(), rows)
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
