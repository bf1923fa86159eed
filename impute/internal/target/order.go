package target

import "slices"

// InOrder returns the targets with each after those that it needs, and otherwise as they were.
// The needs must not run in a circle.
func InOrder(targets []*Target, needs func(*Target) []*Target) []*Target {
	ordered := make([]*Target, 0, len(targets))
	var place func(*Target)
	place = func(t *Target) {
		if slices.Contains(ordered, t) {
			return
		}
		for _, needed := range needs(t) {
			place(needed)
		}
		ordered = append(ordered, t)
	}
	for _, t := range targets {
		place(t)
	}
	return ordered
}

// Circular reports whether the needs run in a circle.
func Circular(targets []*Target, needs func(*Target) []*Target) bool {
	const unseen, entered, cleared = 0, 1, 2
	state := map[*Target]int{}
	var loops func(*Target) bool
	loops = func(t *Target) bool {
		if state[t] == unseen {
			state[t] = entered
			if !slices.ContainsFunc(needs(t), loops) {
				state[t] = cleared
			}
		}
		return state[t] == entered
	}
	return slices.ContainsFunc(targets, loops)
}

// AfterRules returns the targets with each after its gates, and after the sources of its bounds
// too unless two variables bound each other. The members of constraints keep their own order.
func (s *Set) AfterRules(targets []*Target) []*Target {
	targets = withMembersTogether(targets)
	withBounds := func(t *Target) []*Target { return s.Among(t.RuleColumns()) }
	if Circular(targets, withBounds) {
		return InOrder(targets, func(t *Target) []*Target { return append(t.drawnBefore(), t.Gates...) })
	}
	return InOrder(targets, withBounds)
}
