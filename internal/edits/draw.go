package edits

import (
	"math"
	"slices"
)

// Proposal draws from a variable's model, truncated to an interval. It reports false if it cannot.
type Proposal func(lower, upper float64) (value float64, ok bool)

// Source says where a value came from.
type Source uint8

const (
	// None means that no value was found.
	None Source = iota
	// Deduced means that the rules allow no other.
	Deduced
	// Drawn means that the model proposed it.
	Drawn
	// Nearest means that the model could not reach what is allowed, so the value is only near its draw.
	Nearest
)

// Draw returns a value of the j-th variable with which the row can still be completed. The open
// cells before it count as settled, and those after it as yet to be drawn.
//
// A forced value is deduced. Any other is drawn within the interval that eliminating the later
// variables leaves, and is rejected if it falls in a gap.
func (s *System) Draw(row Row, j int, propose Proposal) (float64, Source) {
	p, solution := s.preferred(row, j)
	if solution == nil {
		return 0, None
	}
	// First the interval that holds whichever way the choices go, and then that of the solution's own.
	for i, comparisons := range [][]comparison{p.unconditional, p.branch} {
		p.work = 0
		allowed, _ := p.interval(comparisons, j)
		if allowed.isPoint() && i == 0 {
			return solution[j], Deduced
		}
		if allowed.isPoint() {
			break
		}
		value, ok := p.reject(j, allowed, propose)
		switch {
		case ok && s.variables[j].isPushed(value, allowed):
			return value, Nearest
		case ok:
			return value, Drawn
		}
	}
	if p.forces(j, solution) {
		return solution[j], Deduced
	}
	if value, ok := propose(math.Inf(-1), math.Inf(1)); ok {
		p.near[j] = value
		if nearer := p.solve(); nearer != nil {
			solution = nearer
		}
	}
	return solution[j], Nearest
}

// preferred returns a row's problem and a solution, or nil. It gives up the signs, and then the
// demands, only if they leave none.
func (s *System) preferred(row Row, from int) (*problem, []float64) {
	p := s.newProblem(row, from)
	for i, demanded := range row.Demanded {
		if demanded {
			p.demands = append(p.demands, s.demands[i])
		}
	}
	for {
		for _, p.keepSigns = range []bool{true, false} {
			if solution := p.solve(); solution != nil {
				return p, solution
			}
		}
		if len(p.demands) == 0 {
			return p, nil
		}
		p.demands = p.demands[1:]
	}
}

// reject proposes values of the j-th variable until one lets the row be completed.
func (p *problem) reject(j int, allowed interval, propose Proposal) (float64, bool) {
	const tries = 200
	rest := *p
	rest.values = slices.Clone(p.values)
	rest.free = slices.Clone(p.free)
	rest.free[j] = false
	var rejected []float64
	for range tries {
		value, ok := propose(allowed.lower, allowed.upper)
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
