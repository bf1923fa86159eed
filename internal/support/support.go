// Package support learns from a variable's observed values which values it can take, and puts
// them on a scale on which a regression can work.
//
// Each distinct value owns a cell of that scale, so that a draw anywhere on it stands for a value
// that occurs. Zeros, top codes, heaps and short lists of values then need no cases of their own.
package support

import (
	"math"
	"slices"
)

// Support is a variable's distinct values, with their counts.
type Support struct {
	values, counts []float64
	total          float64
	isList         bool
	grid           grid
	// least and greatest are as far as a draw may go. At a closed end that is the observed extreme.
	least, greatest float64
}

const (
	// common is how many rows must share a value for it to count as a code, a heap or a limit,
	// and not as one respondent's own.
	common = 3
	// mostCodes is the most values that can be a complete list.
	mostCodes = 12
)

// Of returns the support of at least two distinct values. It sorts them in place.
func Of(observed []float64) *Support {
	sortValues(observed)
	distinct := 1
	for i, value := range observed[1:] {
		if value != observed[i] {
			distinct++
		}
	}
	s := &Support{total: float64(len(observed)), values: make([]float64, 0, distinct), counts: make([]float64, 0, distinct)}
	for i, value := range observed {
		if i == 0 || value != observed[i-1] {
			s.values = append(s.values, value)
			s.counts = append(s.counts, 0)
		}
		s.counts[len(s.counts)-1]++
	}
	s.isList = s.looksLikeList()
	s.grid = gridOf(s.values)
	s.findLimits()
	return s
}

// Distinct returns the number of values.
func (s *Support) Distinct() int { return len(s.values) }

// IsList reports whether the values look like all that there are, as on a rating scale. A rare one
// must be a small whole number, or it is more likely one respondent's own amount.
func (s *Support) IsList() bool { return s.isList }

func (s *Support) looksLikeList() bool {
	const largestCode = 100
	if len(s.values) > mostCodes || s.total < common*float64(len(s.values)) {
		return false
	}
	for k, value := range s.values {
		if s.counts[k] < common && (value != math.Trunc(value) || math.Abs(value) > largestCode) {
			return false
		}
	}
	return true
}

// Closed reports whether no draw may go below the least value, and above the greatest.
func (s *Support) Closed() (below, above bool) {
	return s.least == s.values[0], s.greatest == s.values[len(s.values)-1]
}

// findLimits closes an end whose extreme is common, as a top code or a limit of detection is. An
// open end may be passed by twice the range, but keeps the sign, and stays a share or a percentage.
func (s *Support) findLimits() {
	last := len(s.values) - 1
	low, high := s.values[0], s.values[last]
	s.least, s.greatest = low-2*(high-low), high+2*(high-low)
	if low >= 0 {
		s.least = max(s.least, low/2)
		for _, whole := range []float64{1, 100} {
			if 0.9*whole <= high && high <= whole {
				s.greatest = whole
			}
		}
	}
	if high <= 0 {
		s.greatest = min(s.greatest, high/2)
	}
	s.least = min(s.grid.above(s.least), low)
	s.greatest = max(s.grid.below(s.greatest), high)
	if s.counts[0] >= common || s.IsList() {
		s.least = low
	}
	if s.counts[last] >= common || s.IsList() {
		s.greatest = high
	}
}

// HasZeroMass reports whether zero stands out among many other values, so that it is likely to be
// an answer of another kind ("none") and deserves a model of its own.
func (s *Support) HasZeroMass() bool {
	const leastShare, fewestRows = 0.1, 20
	at, found := slices.BinarySearch(s.values, 0)
	if !found || len(s.values) <= mostCodes {
		return false
	}
	zeros := s.counts[at]
	commonest := slices.Max(slices.Delete(slices.Clone(s.counts), at, at+1))
	return zeros >= max(leastShare*s.total, fewestRows/2, 1.5*commonest) && s.total-zeros >= fewestRows
}

// grid is the values origin + k·step, written with so many decimals. A step of zero is no grid.
type grid struct {
	origin, step float64 // in units of the last decimal
	perUnit      float64 // 10 to the decimals
}

// gridOf finds the coarsest grid that holds the values, allowing for storage as 32-bit floats.
func gridOf(values []float64) grid {
	const mostDecimals = 5
	for decimals := range mostDecimals + 1 {
		perUnit := math.Pow10(decimals)
		isOff := func(value float64) bool {
			scaled := value * perUnit
			return math.Abs(scaled-math.Round(scaled)) > 1e-7*math.Abs(scaled)
		}
		if slices.ContainsFunc(values, isOff) {
			continue
		}
		g := grid{origin: math.Round(values[0] * perUnit), perUnit: perUnit}
		for i := 1; i < len(values) && g.step != 1; i++ {
			g.step = gcd(math.Round(values[i]*perUnit)-g.origin, g.step)
		}
		return g
	}
	return grid{}
}

func gcd(a, b float64) float64 {
	for b > 0 {
		a, b = b, math.Mod(a, b)
	}
	return a
}

func (g grid) snap(value float64, round func(float64) float64) float64 {
	if g.step == 0 {
		return value
	}
	return (g.origin + g.step*round((value*g.perUnit-g.origin)/g.step)) / g.perUnit
}

func (g grid) nearest(value float64) float64 { return g.snap(value, math.Round) }

// slack, in steps, keeps a value that is on the grid where it is, though 0.07 × 100 is not quite 7.
const slack = 1e-6

func (g grid) above(value float64) float64 {
	return g.snap(value, func(steps float64) float64 { return math.Ceil(steps - slack) })
}

func (g grid) below(value float64) float64 {
	return g.snap(value, func(steps float64) float64 { return math.Floor(steps + slack) })
}
