package support

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mathext"
)

// Scale is an increasing function of a variable.
type Scale string

// The scales. Log is of the value plus the least positive one, if zero occurs.
const (
	Plain Scale = ""
	Root  Scale = "sqrt"
	Log   Scale = "log"
	// Ranks is normal scores. Its cells are as wide as their values are frequent, so it follows any shape.
	Ranks Scale = "normal-scores"
)

// Scales lists those that suit the values, simplest first.
func (s *Support) Scales() []Scale {
	if low, high := s.values[0], s.values[len(s.values)-1]; low < 0 || high < 1.2*low || s.IsList() {
		return []Scale{Plain, Ranks}
	}
	return []Scale{Plain, Log, Root, Ranks}
}

// Scaled is a support on a scale.
type Scaled struct {
	*Support
	scale  Scale
	offset float64   // added before taking a log
	scores []float64 // of each value
	edges  []float64 // value k owns edges[k] to edges[k+1]; infinite at a closed end

	guide            []int32 // how many inner edges lie before each stretch
	stretchesPerUnit float64
}

// On returns the support on a scale, or on Ranks if that one is undefined for these values.
func (s *Support) On(scale Scale) *Scaled {
	if s.values[0] < 0 && (scale == Log || scale == Root) {
		scale = Ranks
	}
	n := len(s.values)
	c := &Scaled{Support: s, scale: scale, scores: make([]float64, n), edges: make([]float64, n+1)}
	if s.values[0] == 0 {
		c.offset = s.values[1]
	}
	if scale == Ranks {
		c.placeByRank()
	} else {
		c.placeByValue()
	}
	c.edges[0] = 2*c.scores[0] - c.edges[1]
	c.edges[n] = 2*c.scores[n-1] - c.edges[n-1]
	c.makeGuide()
	below, above := s.Closed()
	if below {
		c.edges[0] = math.Inf(-1)
	}
	if above {
		c.edges[n] = math.Inf(1)
	}
	return c
}

func (c *Scaled) placeByValue() {
	for k, value := range c.values {
		c.scores[k] = c.Score(value)
		if k > 0 {
			c.edges[k] = (c.scores[k-1] + c.scores[k]) / 2
		}
	}
}

// placeByRank cuts a standard normal at the cumulative shares, and scores each value by the mean of its cell.
func (c *Scaled) placeByRank() {
	var below, densityBelow float64
	for k, count := range c.counts {
		below += count
		c.edges[k+1] = mathext.NormalQuantile(min(below/c.total, 1))
		density := math.Exp(-c.edges[k+1]*c.edges[k+1]/2) / math.Sqrt(2*math.Pi)
		c.scores[k] = (densityBelow - density) * c.total / count
		densityBelow = density
	}
}

// Scale returns the scale.
func (c *Scaled) Scale() Scale { return c.scale }

// Score puts any value on the scale.
func (c *Scaled) Score(value float64) float64 {
	switch c.scale {
	case Root:
		return math.Sqrt(max(value, 0))
	case Log: // A delta, a bound or another family can give a value that has no log.
		return math.Log(max(value+c.offset, (c.values[0]+c.offset)/2))
	case Ranks:
		return interpolate(c.values, c.scores, value)
	}
	return value
}

// unscore is the inverse of Score.
func (c *Scaled) unscore(score float64) float64 {
	switch c.scale {
	case Root:
		return max(score, 0) * score
	case Log:
		return math.Exp(score) - c.offset
	case Ranks:
		return interpolate(c.scores, c.values, score)
	}
	return score
}

// interpolate joins the points by straight lines, and goes on past each end at the slope of the outer tenth.
func interpolate(from, to []float64, x float64) float64 {
	k, found := slices.BinarySearch(from, x)
	last, tenth := len(from)-1, max(len(from)/10, 1)
	a, b := k-1, k
	switch {
	case found:
		return to[k]
	case k == 0:
		a, b = 0, tenth
	case k > last:
		a, b = last, last-tenth
	}
	return to[a] + (x-from[a])*(to[b]-to[a])/(from[b]-from[a])
}

// Range returns the scores of the least and greatest values.
func (c *Scaled) Range() (low, high float64) { return c.scores[0], c.scores[len(c.scores)-1] }

// cellAt returns the value that owns a score, or the nearest.
func (c *Scaled) cellAt(score float64) int {
	inner := c.edges[1 : len(c.edges)-1]
	stretch := c.stretchOf(score)
	from, to := c.guide[stretch], c.guide[stretch+1]
	return int(from) + CountBelow(inner[from:to], score)
}

// stretchOf cuts the range of the scores into equal stretches, and returns the one that has a score.
func (c *Scaled) stretchOf(score float64) int {
	position := (score - c.scores[0]) * c.stretchesPerUnit
	if !(position > 0) {
		return 0
	}
	return int(min(position, float64(len(c.guide)-2)))
}

// makeGuide lets a search start from a few edges, where one of them all would miss the cache at every step.
func (c *Scaled) makeGuide() {
	const valuesPerStretch = 4
	stretches := len(c.values)/valuesPerStretch + 1
	low, high := c.Range()
	c.guide, c.stretchesPerUnit = make([]int32, stretches+1), float64(stretches)/(high-low)
	for _, edge := range c.edges[1 : len(c.edges)-1] {
		c.guide[c.stretchOf(edge)+1]++
	}
	for k := range stretches {
		c.guide[k+1] += c.guide[k]
	}
}

// Tied reports whether enough rows share values for the width of their cells to matter.
func (c *Scaled) Tied() bool { return c.total > 1.02*float64(len(c.values)) }

// Cell returns the stretch of the scale that has the same value as a score.
func (c *Scaled) Cell(score float64) (from, to float64) {
	k := c.cellAt(score)
	return c.edges[k], c.edges[k+1]
}

// Observed returns the observed value that owns a score. Beyond an open end it is a new value.
func (c *Scaled) Observed(score float64) float64 {
	if c.isBeyondEnds(score) {
		return c.newValue(score)
	}
	return c.values[c.cellAt(score)]
}

// ObserveEach replaces each score by Observed of it. It takes each look-up for many scores in turn, so that
// their waits for memory overlap.
func (c *Scaled) ObserveEach(scores []float64) {
	const atOnce = 128
	var cells [atOnce]int
	inner := c.edges[1 : len(c.edges)-1]
	for some := range slices.Chunk(scores, atOnce) {
		for k, score := range some {
			cells[k] = c.guessCell(score)
		}
		for k, score := range some {
			var found bool
			if cells[k], found = CountBelowNear(inner, score, cells[k]); !found {
				cells[k] = c.cellAt(score)
			}
		}
		for k, score := range some {
			some[k] = c.values[cells[k]]
			if c.isBeyondEnds(score) {
				some[k] = c.newValue(score)
			}
		}
	}
}

// guessCell takes the values as evenly spread over the stretch that has a score.
func (c *Scaled) guessCell(score float64) int {
	stretch := c.stretchOf(score)
	from, to := int(c.guide[stretch]), int(c.guide[stretch+1])
	share := (score-c.scores[0])*c.stretchesPerUnit - float64(stretch)
	return min(max(from+int(share*float64(to-from)), from), to)
}

func (c *Scaled) isBeyondEnds(score float64) bool {
	return score < c.edges[0] || score > c.edges[len(c.values)]
}

// Smoothed is Observed, but for a value that few respondents share, in whose place it gives a new one.
func (c *Scaled) Smoothed(score float64) float64 {
	k := c.cellAt(score)
	if c.edges[k] <= score && score <= c.edges[k+1] && (c.counts[k] >= common || c.IsList()) {
		return c.values[k]
	}
	return c.newValue(score)
}

func (c *Scaled) newValue(score float64) float64 {
	return min(max(c.grid.nearest(c.unscore(score)), c.least), c.greatest)
}

// Within returns a value for a score that the bounds allow: an observed one if that is asked for
// and some lies within them, else one on the grid if any does.
func (c *Scaled) Within(score, lower, upper float64, observed bool) float64 {
	first := sort.SearchFloat64s(c.values, lower)
	last := sort.Search(len(c.values), func(k int) bool { return c.values[k] > upper }) - 1
	if first <= last && (observed || c.IsList()) {
		return c.values[min(max(c.cellAt(score), first), last)]
	}
	if lower <= c.greatest && c.least <= upper {
		lower, upper = max(lower, c.least), min(upper, c.greatest)
	}
	value := c.unscore(score)
	if from, to := c.grid.above(lower), c.grid.below(upper); from <= to {
		value, lower, upper = c.grid.nearest(value), from, to
	}
	return min(max(value, lower), upper)
}

// LogProbability returns the log of the chance of a score's cell, under a logistic distribution with
// the given mean and mean absolute deviation. Unlike a density, it can be compared between scales.
func (c *Scaled) LogProbability(score, mean, deviation float64) float64 {
	const floor = 1e-12 // No one row decides.
	from, to := c.Cell(score)
	unit := max(deviation, math.SmallestNonzeroFloat64) / (2 * math.Ln2)
	from, to = (from-mean)/unit, (to-mean)/unit
	if from > 0 { // Work in the lower tail, where the digits are.
		from, to = -to, -from
	}
	return math.Log(max(1/(1+math.Exp(-to))-1/(1+math.Exp(-from)), floor))
}

// Optimism is how much of a sum of LogProbability over the observed values could be due to having
// fitted the scale to them. Only Ranks is fitted: by chance alone it gains about a half for each tied
// value and 0.27 for each other, with a variance of about a half.
func (c *Scaled) Optimism() float64 {
	if c.scale != Ranks {
		return 0
	}
	gain := 0.0
	for _, count := range c.counts {
		if count > 1 {
			gain += 0.6
		} else {
			gain += 0.3
		}
	}
	return gain + 2*math.Sqrt(float64(len(c.counts))/2)
}
