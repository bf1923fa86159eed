// Package survival fits Kaplan–Meier curves and Cox's model to right-censored times, with weights. The rows are
// sorted once, and every fit after that takes time in proportion to their number.
//
// Both assume that censoring says nothing about the time of the event, given any predictors.
package survival

import (
	"cmp"
	"math"
	"slices"
)

// FollowUp is a sample's rows in order of time.
type FollowUp struct {
	order  []int32 // the rows, with events before the censorings that they tie with
	times  []float64
	events []eventTime
	count  float64   // of the events
	offset []float64 // in order of time; nil for none
}

// eventTime is a time at which some rows had the event. Its fields but the first are positions in the order:
// those rows are first to censored, and the rows from censored to next leave before the next event.
type eventTime struct {
	time                  float64
	first, censored, next int
	// ties is the d of Efron's approximation. It stays as it is under other weights, so that a fit
	// is a smooth function of them.
	ties int
}

// NewFollowUp takes times that are finite and not negative, and events that are 0 or 1. Counts says how much of
// an observation each row is: 1, or 0 if it has no weight, or a fraction if it is one of several imputed copies.
func NewFollowUp(times, events, counts []float64) *FollowUp {
	type entry struct {
		time float64
		row  int32
	}
	sorted := make([]entry, len(times))
	for row, time := range times {
		sorted[row] = entry{time, int32(row)}
	}
	slices.SortFunc(sorted, func(a, b entry) int { return cmp.Compare(a.time, b.time) })

	f := &FollowUp{order: make([]int32, 0, len(times)), times: times}
	var censored []int32
	for len(sorted) > 0 {
		at := eventTime{time: sorted[0].time, first: len(f.order)}
		count := 0.0
		censored = censored[:0]
		for ; len(sorted) > 0 && !after(sorted[0].time, at.time); sorted = sorted[1:] {
			if row := sorted[0].row; events[row] == 1 {
				f.order = append(f.order, row)
				count += counts[row]
			} else {
				censored = append(censored, row)
			}
		}
		f.count += count
		at.censored = len(f.order)
		at.ties = max(int(math.Round(count)), 1)
		f.order = append(f.order, censored...)
		if at.censored > at.first {
			f.events = append(f.events, at)
		}
		if len(f.events) > 0 {
			f.events[len(f.events)-1].next = len(f.order)
		}
	}
	return f
}

// WithOffset returns the same rows with a known part of each one's log hazard, for Cox's model. Nil is none.
func (f *FollowUp) WithOffset(offset []float64) *FollowUp {
	with := *f
	with.offset = nil
	if offset != nil {
		with.offset = f.inOrder(offset)
	}
	return &with
}

// Events returns their number, by the rows' counts.
func (f *FollowUp) Events() int { return int(math.Round(f.count)) }

// after reports whether a is later than b by more than rounding. Durations that were found by subtraction,
// such as 0.3 − 0.1 and 0.2, must still tie.
func after(a, b float64) bool {
	const rounding = 1e-10
	return a-b > rounding*b
}

// inOrder returns a column sorted by time.
func (f *FollowUp) inOrder(values []float64) []float64 {
	sorted := make([]float64, len(f.order))
	for i, row := range f.order {
		sorted[i] = values[row]
	}
	return sorted
}
