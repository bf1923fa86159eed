package sampler

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/internal/support"
)

// neighbours picks a donor among those whose means are near a recipient's, by bootstrap weights.
// It sorts the donors only into bins, which takes linear time.
type neighbours struct {
	cuts       [donorBins]float64 // between the bins, and then NaN, which no mean reaches
	order      []int32            // the donors, bin by bin
	cumulative []float64          // the weight of those before each place in that order
	windows    []window           // by bin
	// low and high are the means below and above which the last twentieth of the donors lie.
	low, high float64
}

const donorBins = 64

// window is a stretch of the order.
type window struct{ from, to int }

// windowSize is how many of n donors are near. The residuals that they lend are shifted to the
// recipient's own mean, so it can be far more than matching could bear.
func windowSize(n int) int { return int(max(120, 2.5*math.Pow(float64(n), 0.6))) }

// narrowWindowSize is for synthesis. A wide window draws on the middle donors more than on the outer
// ones, which adds an error to a slope that shows when every value is drawn.
func narrowWindowSize(n int) int { return max(40, windowSize(n)/3) }

// newNeighbours sorts the donors by their means. Their weights are yet to be set.
func newNeighbours(means []float64, size int) *neighbours {
	n := &neighbours{order: make([]int32, len(means))}
	starts := make([]int, n.placeCuts(means)+1)
	bins := n.binsOf(means)
	for _, bin := range bins {
		starts[bin+1]++
	}
	for bin := 1; bin < len(starts); bin++ {
		starts[bin] += starts[bin-1]
	}
	n.windows = windowsOf(starts, size)
	for donor, bin := range bins {
		n.order[starts[bin]] = int32(donor)
		starts[bin]++
	}
	return n
}

// placeCuts takes quantiles of some of the means, and returns the number of bins. Equal means always share one.
func (n *neighbours) placeCuts(means []float64) (bins int) {
	const enough = 1024
	sample := make([]float64, 0, enough)
	for i := 0; i < len(means); i += len(means)/enough + 1 {
		sample = append(sample, means[i])
	}
	slices.Sort(sample)
	for k := 1; k < donorBins; k++ {
		n.cuts[k-1] = sample[k*len(sample)/donorBins]
	}
	cuts := len(slices.Compact(n.cuts[:donorBins-1]))
	for k := cuts; k < donorBins; k++ {
		n.cuts[k] = math.NaN()
	}
	n.low, n.high = sample[len(sample)/20], sample[len(sample)-1-len(sample)/20]
	return cuts + 1
}

// binOf counts the cuts at or below a mean, by a binary search with no branch to mispredict.
func (n *neighbours) binOf(mean float64) int {
	ahead := func(bin, step int) int {
		reached := 0
		if n.cuts[(bin+step-1)&(donorBins-1)] <= mean {
			reached = 1
		}
		return bin + reached*step
	}
	return ahead(ahead(ahead(ahead(ahead(ahead(0, 32), 16), 8), 4), 2), 1)
}

// bootstrapSums returns the running sums of n weights of a Bayesian bootstrap, from zero. The weights are
// exchangeable, so they can be drawn before the donors are sorted.
func bootstrapSums(n int, r *rand.Rand) []float64 {
	sums, sum := make([]float64, n+1), 0.0
	for place := range n {
		sum += r.ExpFloat64()
		sums[place+1] = sum
	}
	return sums
}

// weigh gives the donors, who are in some rows, the weights of those rows.
func (n *neighbours) weigh(weights []float64, rows []int32) {
	n.cumulative = make([]float64, len(n.order)+1)
	for place, donor := range n.order {
		n.cumulative[place+1] = n.cumulative[place] + weights[rows[donor]]
	}
}

// windowsOf widens each bin, on the side that has given less, until it has enough donors.
func windowsOf(starts []int, enough int) []window {
	bins := len(starts) - 1
	windows := make([]window, bins)
	for bin := range windows {
		first, last := bin, bin+1
		for starts[last]-starts[first] < enough && last-first < bins {
			below, above := starts[bin]-starts[first], starts[last]-starts[bin+1]
			if first > 0 && (below <= above || last == bins) {
				first--
			} else {
				last++
			}
		}
		windows[bin] = window{starts[first], starts[last]}
	}
	return windows
}

// pick returns a donor.
func (n *neighbours) pick(mean float64, r *rand.Rand) int32 {
	s := n.startSearch(mean, r)
	for range interpolations {
		s.interpolate(n.cumulative)
	}
	return n.order[s.finish(n.cumulative)]
}

func (n *neighbours) startSearch(mean float64, r *rand.Rand) placeSearch {
	w := n.windows[n.binOf(mean)]
	return newPlaceSearch(n.cumulative, w, n.cumulative[w.from]+r.Float64()*(n.cumulative[w.to]-n.cumulative[w.from]))
}

// placeSearch finds the first place in a window whose weight takes the sum to a target. The weights are
// much alike, so a few interpolations leave little to search, and spare most of the cache misses.
type placeSearch struct {
	window
	guess             int
	target, perWeight float64
}

const interpolations = 3

func newPlaceSearch(cumulative []float64, w window, target float64) placeSearch {
	return placeSearch{w, w.from, target, float64(w.to-w.from) / (cumulative[w.to] - cumulative[w.from])}
}

func (s *placeSearch) interpolate(cumulative []float64) {
	s.guess = min(max(s.guess+int((s.target-cumulative[s.guess])*s.perWeight), s.from), s.to-1)
}

func (s *placeSearch) finish(cumulative []float64) int {
	if place, found := support.CountBelowNear(cumulative[1:], s.target, s.guess); found {
		return min(max(place, s.from), s.to-1)
	}
	return s.from + support.CountBelow(cumulative[s.from+1:s.to], s.target)
}
