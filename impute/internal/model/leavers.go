package model

import (
	"math"
	"slices"

	"github.com/mi/mi/impute/internal/target"
)

// leavers is the variables that are lost together when a unit leaves a panel, and the rows after it has.
//
// Drawn one variable at a time, those rows would rest on each other's draws with no answer to hold them,
// and their spread can grow with every sweep. So they are drawn a row at a time, each variable given the
// earlier rows and the earlier variables of its own. The pattern is monotone there, so that is exact.
type leavers struct {
	members []*target.Target // in the order of a sweep
	gone    []bool           // by row
}

// findLeavers returns no members unless there are several. The copies of synthesis are monotone as they
// are, and a first stage must stay as it is while the second is drawn again.
func findLeavers(set *target.Set, models []*Model, policy Policy) (l leavers) {
	if set.Panel == nil || policy.Synthetic {
		return l
	}
	var candidates []*target.Target
	for _, m := range models {
		if m.Written == nil && m.readsSeries(set) && !slices.Contains(policy.FirstStage, m.Name) {
			candidates = append(candidates, m.Target)
		}
	}
	members := withoutGates(set, lostTogether(set.Panel, candidates))
	if len(members) < 2 {
		return l
	}
	l = leavers{members: members, gone: make([]bool, set.Table.Rows())}
	for _, rows := range set.Panel.Series {
		last := -1
		for _, t := range members {
			last = max(last, lastAnswer(t, rows))
		}
		for _, row := range rows[last+1:] {
			l.gone[row] = true
		}
	}
	return l
}

// lastAnswer returns the position of a unit's last observed value among its rows, or −1.
func lastAnswer(t *target.Target, rows []int32) int {
	last := len(rows) - 1
	for last >= 0 && math.IsNaN(t.Column.Values()[rows[last]]) {
		last--
	}
	return last
}

// lostTogether leaves out a variable that is mostly still known after a unit has left, as one from a
// register is. It has under half the usual number of rows after its last answers.
func lostTogether(panel *target.Panel, targets []*target.Target) []*target.Target {
	counts := map[*target.Target]int{}
	var sorted []int
	for _, t := range targets {
		for _, rows := range panel.Series {
			counts[t] += len(rows) - 1 - lastAnswer(t, rows)
		}
		sorted = append(sorted, counts[t])
	}
	slices.Sort(sorted)
	return slices.DeleteFunc(targets, func(t *target.Target) bool { return 2*counts[t] < sorted[(len(sorted)-1)/2] })
}

// withoutGates leaves out those that an outsider's universe or bounds read, since the members are drawn last.
func withoutGates(set *target.Set, members []*target.Target) []*target.Target {
	for {
		var read []*target.Target
		for _, t := range set.All {
			if t.Modelled() && !slices.Contains(members, t) {
				read = append(read, set.Among(t.RuleColumns())...)
			}
		}
		kept := slices.DeleteFunc(slices.Clone(members), func(t *target.Target) bool {
			return slices.ContainsFunc(read, func(other *target.Target) bool { return other == t || other.Follows(t) })
		})
		if len(kept) == len(members) {
			return members
		}
		members = kept
	}
}

// isGone reports whether a target's cell is drawn with the leavers.
func (l leavers) isGone(t *target.Target, row int32) bool {
	return l.gone != nil && l.gone[row] && slices.Contains(l.members, t)
}

// isUndrawn reports whether a column rests on members' values that are still to be drawn when a
// target's cell is: those of later rows, and those of later variables in its own.
func (l leavers) isUndrawn(set *target.Set, t *target.Target, column string) bool {
	reach, undrawn := set.ReachOf([]string{column}), l.members
	switch {
	case reach.Back:
		return false
	case !reach.Ahead:
		undrawn = l.members[slices.Index(l.members, t):]
	}
	return slices.ContainsFunc(set.UncertainAmong([]string{column}), func(read *target.Target) bool {
		return slices.Contains(undrawn, read) || slices.ContainsFunc(undrawn, read.Follows)
	})
}
