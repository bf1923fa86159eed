package diagnose

import (
	"cmp"
	"maps"
	"slices"
)

const (
	patternVariables = 40
	mostPatterns     = 16
)

// Patterns says which cells were filled together, among the first variables.
type Patterns struct {
	Variables []string
	// Count is the number of patterns, and Complete that of the rows with no such cell.
	Count, Complete int
	Commonest       []Pattern
}

// Pattern is a set of the variables, as bits, and the number of rows in which just those were filled.
type Pattern struct {
	Filled uint64
	Rows   int
}

func patternsOf(masks []uint64, variables []Variable) Patterns {
	counts := map[uint64]int{}
	for _, mask := range masks {
		counts[mask]++
	}
	p := Patterns{Count: len(counts), Complete: counts[0]}
	for _, v := range variables[:min(len(variables), patternVariables)] {
		p.Variables = append(p.Variables, v.Name)
	}
	order := slices.SortedFunc(maps.Keys(counts), func(a, b uint64) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	for _, mask := range order[:min(len(order), mostPatterns)] {
		p.Commonest = append(p.Commonest, Pattern{mask, counts[mask]})
	}
	return p
}
