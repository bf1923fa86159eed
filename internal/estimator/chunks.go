package estimator

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Totals lets a function of totals be linearized a chunk at a time, in two passes. The first records
// every total that the estimators ask for, in order, and adds them over the chunks. The second
// linearizes each chunk again but is handed those sums, so its influence values are the whole table's.
//
// The zero value records.
type Totals struct {
	byDomain [][]float64
	known    bool
}

// Add takes in what another chunk recorded. It reports false if that asked for different totals.
func (t *Totals) Add(other *Totals) bool {
	if t.byDomain == nil {
		t.byDomain = other.byDomain
		return true
	}
	if !slices.EqualFunc(t.byDomain, other.byDomain, func(a, b []float64) bool { return len(a) == len(b) }) {
		return false
	}
	for i, totals := range other.byDomain {
		floats.Add(t.byDomain[i], totals)
	}
	return true
}

// Known returns the totals for one chunk's second pass.
func (t *Totals) Known() *Totals { return &Totals{byDomain: t.byDomain, known: true} }

// next returns a copy, since estimators work on their totals in place.
func (t *Totals) next(ofChunk func() []float64) []float64 {
	if !t.known {
		totals := ofChunk()
		t.byDomain = append(t.byDomain, totals)
		return slices.Clone(totals)
	}
	totals := t.byDomain[0]
	t.byDomain = t.byDomain[1:]
	return slices.Clone(totals)
}
