// Package edits keeps rows within edit rules: linear equalities and inequalities, and logical
// combinations of them and of conditions on categories (de Waal, Pannekoek and Scholtus 2011).
//
// A category counts as its whole-numbered code, so every rule becomes linear comparisons joined by
// "and" and "or". The package knows nothing of the models that propose values.
package edits

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// System is some rules, and the variables that they read. It is safe for concurrent use.
type System struct {
	// Rules are as they were written.
	Rules []*formula.Expr

	variables []variable
	rules     []*condition
	// domains keep numeric codes to those that occur.
	domains []*condition
}

// Row is one record, with an entry for each of a system's variables.
type Row struct {
	// Values is NaN where a variable does not apply. A comparison that reads such a cell counts as met.
	Values []float64
	// Open marks the cells that are imputed, and Lower and Upper bound them.
	Open         []bool
	Lower, Upper []float64
}

// variable is a column, and the precision at which it is held.
type variable struct {
	column *arrowio.Column
	whole  bool
	// noise is the error that floating point can leave in a value.
	noise float64
	// grid is the power of ten that makes every observed value whole, or zero.
	grid float64
	// nonnegative says that no observed value is below zero, and balanced that it is in an equality with others.
	nonnegative, balanced bool
}

func newVariable(column *arrowio.Column) variable {
	const doubleNoise, singleNoise, finestGrid = 1e-13, 1.2e-7, 1e6
	v := variable{column: column, whole: column.Type() != arrowio.Float, nonnegative: true, grid: 1}
	relative := doubleNoise
	if column.Narrow(0.1) != 0.1 {
		relative = singleNoise
	}
	largest := 0.0
	for _, value := range column.Values() {
		if !frame.IsFinite(value) {
			continue
		}
		largest = max(largest, math.Abs(value))
		v.nonnegative = v.nonnegative && value >= 0
		for v.grid <= finestGrid && column.Narrow(math.Round(value*v.grid)/v.grid) != value {
			v.grid *= 10
		}
	}
	if v.grid > finestGrid {
		v.grid = 0
	}
	if largest == 0 {
		largest = 1
	}
	v.noise = relative * largest
	return v
}

// round gives a value as the column holds it, without the noise that arithmetic left in its decimals.
func (v variable) round(value float64) float64 {
	if tidy := math.Round(value*v.grid) / v.grid; math.Abs(tidy-value) <= v.noise {
		value = tidy
	}
	return v.column.Round(value) + 0 // The sum turns −0 into 0.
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

// Forced reports whether a row's observed cells leave its j-th variable only one value.
func (s *System) Forced(row Row, j int) bool {
	p := s.newProblem(row, 0)
	comparisons, _ := p.start()
	lower, upper, ok := p.interval(comparisons, j)
	return ok && upper-lower <= s.variables[j].noise
}

// Proposal draws from a variable's model, truncated to an interval. It reports false if it cannot.
type Proposal func(lower, upper float64) (value float64, ok bool)

// Draw returns a value of the j-th variable with which the row can still be completed. The open
// cells before it count as settled, and those after it as yet to be drawn.
//
// A forced value is deduced. Any other is drawn within the interval that eliminating the later
// variables leaves, and is rejected if it falls in a gap. If the model cannot reach the values that
// are allowed, one near its draw is taken.
func (s *System) Draw(row Row, j int, propose Proposal) (float64, bool) {
	p := s.newProblem(row, j)
	p.keepSigns = true
	solution := p.solve()
	if solution == nil {
		p.keepSigns = false
		solution = p.solve()
	}
	if solution == nil {
		return 0, false
	}
	unconditional, _ := p.start()
	for _, comparisons := range [][]comparison{unconditional, p.branch} {
		p.work = 0
		lower, upper, _ := p.interval(comparisons, j)
		if upper-lower <= s.variables[j].noise {
			return solution[j], true
		}
		if value, ok := p.reject(j, lower, upper, propose); ok {
			return value, true
		}
	}
	if value, ok := propose(math.Inf(-1), math.Inf(1)); ok {
		p.near[j] = value
		if nearer := p.solve(); nearer != nil {
			solution = nearer
		}
	}
	return solution[j], true
}

// reject proposes values of the j-th variable until one lets the row be completed.
func (p *problem) reject(j int, lower, upper float64, propose Proposal) (float64, bool) {
	const tries = 200
	rest := *p
	rest.values, rest.free = slices.Clone(p.values), slices.Clone(p.free)
	rest.free[j] = false
	var rejected []float64
	for range tries {
		value, ok := propose(lower, upper)
		if !ok {
			break
		}
		if slices.Contains(rejected, value) {
			continue
		}
		rest.values[j] = value
		if rest.solve() != nil {
			return value, true
		}
		if rest.work > mostWork {
			break
		}
		rejected = append(rejected, value)
	}
	return 0, false
}
