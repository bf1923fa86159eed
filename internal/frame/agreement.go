package frame

import (
	"math"
	"slices"
)

// Agreement says how far the rows of each cluster give the same value.
type Agreement struct {
	// Values has each cluster's commonest value, the least of them in a tie, or NaN if it has none.
	Values []float64
	// Split lists, in order, the first row that has a value in each cluster whose values differ.
	Split []int32

	// disagreement is Σ (k − 1)·d over the clusters with k > 1 values, where d is the share of their
	// pairs that differ, and byChance is what it would be if the values were dealt at random.
	disagreement, byChance float64
	// evidence is about −log of the chance that the clusters which agree would do so at random.
	evidence float64
}

// Constant reports whether the variable belongs to the clusters, but for a few slips. One minus the
// ratio of disagreement to chance is a kappa, so a rare value gains nothing by agreeing through luck.
// It must be 0.98, or 0.9 if so few clusters disagree that they cannot be told from slips.
func (a Agreement) Constant() bool {
	const fewClusters, mostChance = 3, 1e-3
	tolerance := 0.02
	if len(a.Split) <= fewClusters {
		tolerance = 0.1
	}
	return a.evidence > -math.Log(mostChance) && a.disagreement <= tolerance*a.byChance
}

// Agreement compares the values within each cluster. It passes over those that are NaN.
func (f Factor) Agreement(values []float64) Agreement {
	a := Agreement{Values: slices.Repeat([]float64{math.NaN()}, len(f.Values))}
	var compared []float64 // all the values of the clusters that have several
	var agreeing, others float64
	for cluster, rows := range RowsOf(f.Codes, len(f.Values)) {
		rows = slices.DeleteFunc(rows, func(row int32) bool { return math.IsNaN(values[row]) })
		if len(rows) == 0 {
			continue
		}
		a.Values[cluster] = values[rows[0]]
		if len(rows) == 1 {
			continue
		}
		given := Gather(values, rows)
		compared = append(compared, given...)
		mode, alike := modeOf(given)
		a.Values[cluster] = mode
		others += float64(len(rows) - 1)
		a.disagreement += float64(len(rows)-1) * (1 - alike)
		if alike < 1 {
			a.Split = append(a.Split, rows[0])
		} else {
			agreeing += float64(len(rows) - 1)
		}
	}
	slices.Sort(a.Split)
	if len(compared) > 0 {
		_, alike := modeOf(compared)
		a.byChance = others * (1 - alike)
		a.evidence = -agreeing * math.Log(alike)
	}
	return a
}

// modeOf sorts two or more values, and returns the commonest and the share of their pairs that are equal.
func modeOf(values []float64) (mode, alike float64) {
	slices.Sort(values)
	var run, longest, pairs float64
	for i, value := range values {
		if i > 0 && value != values[i-1] {
			run = 0
		}
		pairs += run
		run++
		if run > longest {
			mode, longest = value, run
		}
	}
	n := float64(len(values))
	return mode, pairs / (n * (n - 1) / 2)
}

// Varies reports whether any cluster has two different values. It passes over those that are NaN.
func (f Factor) Varies(values []float64) bool {
	first := slices.Repeat([]float64{math.NaN()}, len(f.Values))
	for row, code := range f.Codes {
		switch value := values[row]; {
		case math.IsNaN(first[code]):
			first[code] = value
		case value != first[code] && !math.IsNaN(value):
			return true
		}
	}
	return false
}
