package edits

import (
	"math"
	"slices"
)

type relation uint8

const (
	atMost relation = iota
	below
	equal
)

// comparison is Σ coefficients·x in some relation to a bound.
type comparison struct {
	coefficients []float64 // by variable
	relation     relation
	bound        float64
	// slack is how far floating point alone could put the two sides apart.
	slack float64
	// exact says that it compares one variable with a number, which takes no arithmetic and so no slack.
	exact bool
}

// settle moves the term a·value over to the bound.
func (c *comparison) settle(v variable, a, value float64) {
	c.bound -= a * value
	if !c.exact {
		c.slack += v.noise(a, value)
	}
}

// holds is for a comparison in which no variable is left.
func (c comparison) holds() bool {
	switch c.relation {
	case equal:
		return math.Abs(c.bound) <= c.slack
	case below:
		return c.bound > c.slack
	}
	return c.bound >= -c.slack
}

func (c comparison) isConstant() bool {
	return !slices.ContainsFunc(c.coefficients, func(a float64) bool { return a != 0 })
}

// limit returns sign·xⱼ ≤ sign·value, among so many variables.
func limit(variables, j int, sign, value float64) comparison {
	c := comparison{coefficients: make([]float64, variables), bound: sign * value, exact: true}
	c.coefficients[j] = sign
	return c
}

// condition is one comparison, or else all or any of some parts.
type condition struct {
	comparison *comparison
	any        bool
	parts      []*condition
}

// The conditions that are settled. They are told by their addresses.
var always, never = &condition{}, &condition{any: true}

// join returns the condition that any, or else all, of the parts hold.
func join(isAny bool, parts ...*condition) *condition {
	decisive, idle := never, always
	if isAny {
		decisive, idle = always, never
	}
	if slices.Contains(parts, decisive) {
		return decisive
	}
	parts = slices.DeleteFunc(parts, func(part *condition) bool { return part == idle })
	switch len(parts) {
	case 0:
		return idle
	case 1:
		return parts[0]
	}
	return &condition{any: isAny, parts: parts}
}

// given returns what is left of a condition once all but the free variables have their values.
func (c *condition) given(variables []variable, values []float64, free []bool) *condition {
	if c.comparison != nil {
		return c.comparison.given(variables, values, free)
	}
	parts := make([]*condition, len(c.parts))
	for i, part := range c.parts {
		parts[i] = part.given(variables, values, free)
	}
	return join(c.any, parts...)
}

// given also turns a strict inequality in whole numbers into a weak one.
func (c comparison) given(variables []variable, values []float64, free []bool) *condition {
	left := comparison{relation: c.relation, bound: c.bound, slack: c.slack, exact: c.exact}
	whole := true
	for j, a := range c.coefficients {
		switch {
		case a == 0:
		case free[j]:
			if left.coefficients == nil {
				left.coefficients = make([]float64, len(values))
			}
			left.coefficients[j] = a
			whole = whole && variables[j].whole && a == math.Trunc(a)
		case math.IsNaN(values[j]):
			return always
		default:
			left.settle(variables[j], a, values[j])
		}
	}
	switch {
	case left.coefficients == nil && left.holds():
		return always
	case left.coefficients == nil:
		return never
	case left.relation == below && whole:
		left.relation = atMost
		left.bound = math.Ceil(left.bound-left.slack) - 1
	}
	return &condition{comparison: new(left)}
}
