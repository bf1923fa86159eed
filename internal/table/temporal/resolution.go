package temporal

import (
	"math"
	"slices"
	"time"
)

// Rounder returns the nearest value on some grid.
type Rounder func(float64) float64

// EvidentResolution returns the coarsest grid that has all the values, from years to microseconds.
// It passes through the first of them, so it finds Mondays, or the 15th of each month.
func (s Scale) EvidentResolution(values []float64) Rounder {
	const fewestToJudge = 3 // Two values lie on too many grids.
	var distinct []float64
	for _, value := range values {
		if len(distinct) < fewestToJudge && !math.IsNaN(value) && !slices.Contains(distinct, value) {
			distinct = append(distinct, value)
		}
	}
	var grids []Rounder
	if len(distinct) == fewestToJudge && distinct[0] == math.Trunc(distinct[0]) {
		grids = s.coarseGrids(distinct[0])
	}
	grids = append(grids, every(1, 0), toMilliseconds)
	for _, round := range grids {
		if !slices.ContainsFunc(values, func(value float64) bool { return !math.IsNaN(value) && round(value) != value }) {
			return round
		}
	}
	return s.Round
}

// coarseGrids lists those above the unit that pass through a value, the coarsest first.
func (s Scale) coarseGrids(through float64) (grids []Rounder) {
	switch {
	case s.Kind == Date:
		return s.calendarGrids(through)
	case s.Kind == Timestamp:
		grids = s.calendarGrids(through)
	case s.IsPeriod():
		return nil
	}
	for _, step := range []float64{SecondsPerDay, 3600, 30 * 60, 15 * 60, 10 * 60, 5 * 60, 60} {
		grids = append(grids, every(step, through))
	}
	return grids
}

func every(step, through float64) Rounder {
	return func(value float64) float64 { return through + step*math.Round((value-through)/step) }
}

func toMilliseconds(seconds float64) float64 {
	whole := math.Floor(seconds)
	milliseconds := int64(math.Round((seconds - whole) * 1000))
	return Seconds(int64(whole)+milliseconds/1000, milliseconds%1000*1e6)
}

// calendarGrids keep the reading of the clock, across changes to and from summer time too.
func (s Scale) calendarGrids(through float64) (grids []Rounder) {
	const daysPerMonth = 365.2425 / 12
	first := s.Start(through)
	grid := func(days float64, point func(k int) time.Time) Rounder {
		if s.Kind == Timestamp {
			days *= SecondsPerDay
		}
		return nearest(through, days, func(k int) float64 { return s.containing(point(k)) })
	}
	// In UTC every reading of the clock exists.
	wall := time.Date(first.Year(), first.Month(), first.Day(), first.Hour(), first.Minute(), first.Second(), 0, time.UTC)
	next := wall.AddDate(0, 0, 1)
	for _, months := range []int{12, 6, 3, 1} {
		length := float64(months) * daysPerMonth
		if next.Day() == 1 { // The ends of months.
			grids = append(grids, grid(length, func(k int) time.Time { return next.AddDate(0, k*months, -1) }))
		}
		if wall.Day() <= 28 {
			grids = append(grids, grid(length, func(k int) time.Time { return wall.AddDate(0, k*months, 0) }))
		}
	}
	grids = append(grids, grid(7, func(k int) time.Time { return wall.AddDate(0, 0, 7*k) }))
	if s.Zone != nil {
		grids = append(grids, grid(1, func(k int) time.Time { return wall.AddDate(0, 0, k) }))
	}
	return grids
}

// nearest rounds to points that are about a step apart, of which point 0 is the origin.
func nearest(origin, step float64, point func(k int) float64) Rounder {
	return func(value float64) float64 {
		k := int(math.Round((value - origin) / step))
		best := point(k)
		for _, neighbour := range []float64{point(k - 1), point(k + 1)} {
			if math.Abs(neighbour-value) < math.Abs(best-value) {
				best = neighbour
			}
		}
		return best
	}
}
