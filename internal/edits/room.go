package edits

import (
	"math"
	"slices"
)

// Room is the interval that the rules leave a variable, such as from zero to what is left of a total.
type Room struct {
	allowed  interval
	variable *variable
}

// Room returns that of the j-th variable, whatever the row's other open cells may be. It reports false
// unless it has two ends that differ. Bounds play no part, nor do rules that leave a choice.
func (s *System) Room(row Row, j int) (Room, bool) {
	p := problem{
		variables: s.variables, rules: s.rules, values: row.Values, free: row.Open,
		lower: s.noLower, upper: s.noUpper, keepSigns: true,
	}
	comparisons, choices := p.start()
	allowed, ok := p.interval(comparisons, j)
	ok = ok && !slices.Contains(choices, never) && !allowed.isPoint() && !math.IsInf(allowed.upper-allowed.lower, 0)
	return Room{allowed, &s.variables[j]}, ok
}

// Width is the distance between its ends.
func (r Room) Width() float64 { return r.allowed.upper - r.allowed.lower }

// Share returns how much of the room a value takes up: exactly 0 or 1 at its ends, and beyond those outside it.
func (r Room) Share(value float64) float64 {
	slack := r.allowed.slack + r.variable.noise(1, value)
	switch {
	case value == r.allowed.lower:
		return 0
	case math.Abs(value-r.allowed.upper) <= slack:
		return 1
	}
	return (value - r.allowed.lower) / r.Width()
}

// Value is the inverse of Share, with as many decimals as the observed values have.
func (r Room) Value(share float64) float64 {
	value := r.allowed.lower + share*r.Width()
	if share <= 0 || share >= 1 {
		return r.variable.tidy(r.allowed.clamp(value), r.allowed.slack)
	}
	return r.allowed.clamp(r.variable.tidy(value, math.Inf(1)))
}
