// Package edits keeps rows within edit rules: linear equalities and inequalities, and logical
// combinations of them and of conditions on categories (de Waal, Pannekoek and Scholtus 2011).
//
// A category counts as its whole-numbered code, so every rule becomes linear comparisons joined by
// "and" and "or". The package knows nothing of the models that propose values.
package edits

import (
	"math"
	"slices"

	"github.com/mi/mi/internal/formula"
)

// System is some rules, and the variables that they read. It is safe for concurrent use.
type System struct {
	// Rules are as they were written.
	Rules []*formula.Expr

	variables []variable
	rules     []*condition
	// domains keep numeric codes to those that occur.
	domains []*condition
	// demands are met in the rows that make them, unless the rules leave no way.
	demands []*condition
	// noLower and noUpper are infinite, for each variable.
	noLower, noUpper []float64
}

// Row is one record, with an entry for each of a system's variables.
type Row struct {
	// Values is NaN where a variable does not apply. A comparison that reads such a cell counts as met.
	Values []float64
	// Open marks the cells that are imputed, and Lower and Upper bound them.
	Open         []bool
	Lower, Upper []float64
	// Demanded says which of the system's demands the row makes.
	Demanded []bool
}

// Balanced names the variables that are in an equality with others.
func (s *System) Balanced() []string {
	var names []string
	for _, v := range s.variables {
		if v.balanced {
			names = append(names, v.column.Name())
		}
	}
	return names
}

// Broken returns the rules that a row's observed cells break, whatever its open ones may be.
func (s *System) Broken(row Row) []int {
	var broken []int
	for i, rule := range s.rules {
		if rule.given(s.variables, row.Values, row.Open) == never {
			broken = append(broken, i)
		}
	}
	return broken
}

// Unmet returns the rules that a completed row breaks, but for those that its observed cells do.
func (s *System) Unmet(row Row) []int {
	closed := row
	closed.Open = make([]bool, len(row.Open))
	unmet := s.Broken(closed)
	if unmet == nil {
		return nil
	}
	excused := s.Broken(row)
	return slices.DeleteFunc(unmet, func(i int) bool { return slices.Contains(excused, i) })
}

// Conflict returns nil if a row can be completed. Otherwise it returns rules that leave it no
// values, none of which could be spared. gaveUp says that the search ended before it could tell.
func (s *System) Conflict(row Row) (rules []int, gaveUp bool) {
	p := s.newProblem(row, 0)
	if p.solve() != nil {
		return nil, false
	}
	gaveUp = p.work > mostWork
	for i, rule := range p.rules {
		if rule == always {
			continue
		}
		p.rules[i] = always
		if gaveUp || p.solve() != nil {
			p.rules[i] = rule
			rules = append(rules, i)
		}
	}
	return append([]int{}, rules...), gaveUp
}

// Forcing returns nil if a row's other cells leave its j-th variable a choice. Otherwise it returns
// rules that leave it next to none, none of which could be spared.
func (s *System) Forcing(row Row, j int) []int {
	p, solution := s.preferred(row, 0)
	if !p.forces(j, solution) {
		return nil
	}
	rules := []int{}
	for i, rule := range p.rules {
		p.rules[i] = always
		if rule != always && !p.forces(j, solution) {
			p.rules[i] = rule
			rules = append(rules, i)
		}
	}
	return rules
}

// Forced reports whether Forcing would find any rules, without the work of choosing them.
func (s *System) Forced(row Row, j int) bool {
	p, solution := s.preferred(row, 0)
	return p.forces(j, solution)
}

// forces reports whether the j-th variable cannot move from a solution by a hundredth of its value, or of its
// standard deviation if that is less. So a total that may be out by one forces its last part, as an exact one does.
func (p *problem) forces(j int, solution []float64) bool {
	if solution == nil {
		return false
	}
	v := p.variables[j]
	allowed, _ := p.interval(p.branch, j)
	margin := max(min(math.Abs(solution[j]), v.sd)/100, v.step(solution[j])/2, 4*allowed.slack)

	moved := *p
	moved.lower = slices.Clone(p.lower)
	moved.lower[j] = max(p.lower[j], solution[j]+margin)
	if moved.solve() != nil {
		return false
	}
	moved.lower = p.lower
	moved.upper = slices.Clone(p.upper)
	moved.upper[j] = min(p.upper[j], solution[j]-margin)
	return moved.solve() == nil
}
