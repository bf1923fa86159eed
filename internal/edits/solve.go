package edits

import (
	"math"
	"slices"

	"github.com/mi/mi/internal/frame"
)

// mostWork ends a search. It counts the comparisons that elimination handles.
const mostWork = 1_000_000

// problem is the search for values of one row's free variables.
type problem struct {
	variables    []variable
	rules        []*condition
	domains      []*condition
	demands      []*condition
	values       []float64
	free         []bool
	lower, upper []float64
	// keepSigns keeps a term of an equality from going below zero, if it is never observed there.
	keepSigns bool
	// near is where the search for each value starts.
	near []float64

	work int
	// branch has the comparisons under which the last solution was found, and unconditional those
	// of them that did not come from a choice.
	branch, unconditional []comparison
}

// newProblem frees the open variables from the given one on. It waives the rules that observed cells break.
func (s *System) newProblem(row Row, from int) *problem {
	p := &problem{
		variables: s.variables,
		rules:     slices.Clone(s.rules),
		domains:   s.domains,
		values:    row.Values,
		free:      slices.Clone(row.Open),
		lower:     row.Lower,
		upper:     row.Upper,
		near:      make([]float64, len(row.Values)),
	}
	clear(p.free[:from])
	for _, i := range s.Broken(row) {
		p.rules[i] = always
	}
	return p
}

// start returns the comparisons that must hold, and the conditions that leave a choice.
func (p *problem) start() (comparisons []comparison, choices []*condition) {
	comparisons = make([]comparison, 0, len(p.rules)+2)
	for j, v := range p.variables {
		if !p.free[j] {
			continue
		}
		lower := p.lower[j]
		if p.keepSigns && v.balanced && v.least >= 0 {
			lower = max(lower, 0)
		}
		if !math.IsInf(lower, -1) {
			comparisons = append(comparisons, limit(len(p.free), j, -1, lower))
		}
		if !math.IsInf(p.upper[j], 1) {
			comparisons = append(comparisons, limit(len(p.free), j, 1, p.upper[j]))
		}
	}
	for _, conditions := range [][]*condition{p.rules, p.domains, p.demands} {
		for _, c := range conditions {
			comparisons, choices = gather(c.given(p.variables, p.values, p.free), comparisons, choices)
		}
	}
	return comparisons, choices
}

// gather adds a condition's parts to the comparisons or to the choices.
func gather(c *condition, comparisons []comparison, choices []*condition) ([]comparison, []*condition) {
	switch {
	case c.comparison != nil:
		return append(comparisons, *c.comparison), choices
	case c.any:
		return comparisons, append(choices, c)
	}
	for _, part := range c.parts {
		comparisons, choices = gather(part, comparisons, choices)
	}
	return comparisons, choices
}

// solve returns a completion of the row, or nil if it finds none.
func (p *problem) solve() []float64 {
	p.work = 0
	var wholes, others []int
	for j, v := range p.variables {
		if p.free[j] && v.whole {
			wholes = append(wholes, j)
		} else if p.free[j] {
			others = append(others, j)
		}
	}
	comparisons, choices := p.start()
	p.unconditional = comparisons
	solution := slices.Clone(p.values)
	if slices.Contains(choices, never) || !p.choose(comparisons, choices, append(wholes, others...), solution) {
		return nil
	}
	return solution
}

// choose tries each alternative of each choice, depth first, and then looks for values in the given order.
func (p *problem) choose(comparisons []comparison, choices []*condition, order []int, solution []float64) bool {
	if len(choices) == 0 {
		p.branch = comparisons
		return p.assign(comparisons, order, solution)
	}
	if _, ok := p.interval(comparisons, order[0]); !ok {
		return false
	}
	for _, alternative := range choices[0].parts {
		more, rest := gather(alternative, slices.Clip(comparisons), slices.Clip(choices[1:]))
		if p.choose(more, rest, order, solution) {
			return true
		}
	}
	return false
}

// assign gives each variable a value in its interval. That always leaves room for the later ones if
// they are real numbers; for whole numbers it may have to go back.
func (p *problem) assign(comparisons []comparison, order []int, solution []float64) bool {
	if len(order) == 0 {
		return !slices.ContainsFunc(comparisons, func(c comparison) bool { return !c.holds() })
	}
	j := order[0]
	allowed, ok := p.interval(comparisons, j)
	if !ok {
		return false
	}
	v := p.variables[j]
	try := func(value float64) bool {
		solution[j] = v.column.Round(value) + 0 // The sum turns −0 into 0.
		return p.assign(p.substitute(comparisons, j, solution[j]), order[1:], solution)
	}
	first := allowed.clamp(p.near[j])
	if v.whole {
		return p.tryWholes(math.Round(first), allowed, try)
	}
	return tryReals(v, first, allowed, try)
}

// tryWholes works outward from the first.
func (p *problem) tryWholes(first float64, allowed interval, try func(float64) bool) bool {
	const farthest = 1000
	for step := 0.0; step <= min(farthest, allowed.upper-allowed.lower) && p.work <= mostWork; step++ {
		if first+step <= allowed.upper && try(first+step) {
			return true
		}
		if step > 0 && first-step >= allowed.lower && try(first-step) {
			return true
		}
	}
	return false
}

// tryReals goes past the first only if that is an end which a strict inequality, or rounding, shuts out.
func tryReals(v variable, first float64, allowed interval, try func(float64) bool) bool {
	step := max(v.step(first), 4*allowed.slack)
	candidates := []float64{
		v.tidy(first, allowed.slack), first, allowed.clamp(first + step), allowed.clamp(first - step),
		allowed.lower/2 + allowed.upper/2, allowed.lower, allowed.upper,
	}
	for i, value := range candidates {
		if frame.IsFinite(value) && !slices.Contains(candidates[:i], value) && try(value) {
			return true
		}
	}
	return false
}

func (p *problem) substitute(comparisons []comparison, j int, value float64) []comparison {
	result := slices.Clone(comparisons)
	for i, c := range result {
		if c.coefficients[j] != 0 {
			result[i].settle(p.variables[j], c.coefficients[j], value)
			result[i].coefficients = slices.Clone(c.coefficients)
			result[i].coefficients[j] = 0
		}
	}
	return result
}

// interval is the values that a variable may take. Floating point alone could move its ends by the slack.
type interval struct{ lower, upper, slack float64 }

func (i interval) isPoint() bool { return i.upper-i.lower <= i.slack }

func (i interval) clamp(value float64) float64 { return min(max(value, i.lower), i.upper) }

// interval returns the range of the j-th variable once the others are eliminated, or false if it is empty.
// It includes the end of a strict inequality.
func (p *problem) interval(comparisons []comparison, j int) (interval, bool) {
	for k, free := range p.free {
		if free && k != j {
			comparisons = p.eliminate(comparisons, k)
		}
	}
	p.work += len(comparisons) + 1
	lower, upper := math.Inf(-1), math.Inf(1)
	least, most := lower, upper // with the slack
	for _, c := range comparisons {
		a := c.coefficients[j]
		if a == 0 {
			if !c.holds() {
				return interval{}, false
			}
			continue
		}
		value := c.bound / a
		slack := c.slack/math.Abs(a) + roundoff(a, value)
		if a > 0 || c.relation == equal {
			upper, most = min(upper, value), min(most, value+slack)
		}
		if a < 0 || c.relation == equal {
			lower, least = max(lower, value), max(least, value-slack)
		}
	}
	if p.variables[j].whole {
		lower, upper = math.Ceil(least), math.Floor(most)
		least, most = lower, upper
	}
	allowed := interval{lower: min(lower, upper), upper: max(lower, upper)}
	for _, slack := range []float64{lower - least, most - upper} {
		if slack > allowed.slack { // It is NaN at an open end.
			allowed.slack = slack
		}
	}
	return allowed, least <= most && p.work <= mostWork
}

// eliminate returns what the comparisons imply of the variables other than the k-th. It solves an
// equality for it if there is one, and otherwise pairs its lower and upper limits (Fourier–Motzkin).
func (p *problem) eliminate(comparisons []comparison, k int) []comparison {
	pivot := slices.IndexFunc(comparisons, func(c comparison) bool { return c.relation == equal && c.coefficients[k] != 0 })
	var implied []comparison
	add := func(c comparison) {
		p.work++
		if !c.isConstant() || !c.holds() {
			implied = append(implied, c)
		}
	}
	for i, c := range comparisons {
		switch {
		case p.work > mostWork:
			return nil
		case c.coefficients[k] == 0:
			add(c)
		case pivot >= 0 && i != pivot:
			add(cancel(c, comparisons[pivot], k))
		case pivot < 0 && c.coefficients[k] > 0:
			for _, other := range comparisons {
				if other.coefficients[k] < 0 {
					add(cancel(c, other, k))
				}
			}
		}
	}
	return implied
}

// cancel adds to c the multiple of another comparison that takes the k-th variable out.
func cancel(c, other comparison, k int) comparison {
	const cancelled = 1e-12
	factor := -c.coefficients[k] / other.coefficients[k]
	c.coefficients = slices.Clone(c.coefficients)
	for j, a := range c.coefficients {
		c.coefficients[j] += factor * other.coefficients[j]
		if math.Abs(c.coefficients[j]) <= cancelled*math.Abs(a) {
			c.coefficients[j] = 0
		}
	}
	c.bound += factor * other.bound
	c.slack += math.Abs(factor)*other.slack + roundoff(factor, factor*other.bound)
	if other.relation == below {
		c.relation = below
	}
	return c
}
