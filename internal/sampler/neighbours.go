package sampler

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

// neighbours picks a donor among those whose means are near a recipient's, by bootstrap weights.
// It sorts the donors only into bins, which takes linear time.
type neighbours struct {
	cuts       []float64 // between the bins
	order      []int32   // the donors, bin by bin
	cumulative []float64 // the weight of those before each place in that order
	windows    []window  // by bin
	// low and high are the means below and above which the last twentieth of the donors lie.
	low, high float64
}

// window is a stretch of the order.
type window struct{ from, to int }

// windowSize is how many of n donors are near. The residuals that they lend are shifted to the
// recipient's own mean, so it can be far more than matching could bear.
func windowSize(n int) int { return int(max(120, 2.5*math.Pow(float64(n), 0.6))) }

// narrowWindowSize is for synthesis. A wide window draws on the middle donors more than on the outer
// ones, which adds an error to a slope that shows when every value is drawn.
func narrowWindowSize(n int) int { return max(40, windowSize(n)/3) }

func newNeighbours(means []float64, size int, weight func(donor int) float64) *neighbours {
	n := &neighbours{order: make([]int32, len(means)), cumulative: make([]float64, len(means)+1)}
	n.placeCuts(means)
	bins := make([]uint8, len(means))
	starts := make([]int, len(n.cuts)+2)
	for donor, mean := range means {
		bins[donor] = uint8(n.binOf(mean))
		starts[bins[donor]+1]++
	}
	for bin := 1; bin < len(starts); bin++ {
		starts[bin] += starts[bin-1]
	}
	n.windows = windowsOf(starts, size)
	for donor, bin := range bins {
		n.order[starts[bin]] = int32(donor)
		starts[bin]++
	}
	for place, donor := range n.order {
		n.cumulative[place+1] = n.cumulative[place] + weight(int(donor))
	}
	return n
}

// placeCuts takes quantiles of some of the means. Equal means always share a bin.
func (n *neighbours) placeCuts(means []float64) {
	const bins, enough = 64, 1024
	sample := make([]float64, 0, enough)
	for i := 0; i < len(means); i += len(means)/enough + 1 {
		sample = append(sample, means[i])
	}
	slices.Sort(sample)
	for k := 1; k < bins; k++ {
		n.cuts = append(n.cuts, sample[k*len(sample)/bins])
	}
	n.cuts = slices.Compact(n.cuts)
	n.low, n.high = sample[len(sample)/20], sample[len(sample)-1-len(sample)/20]
}

// binOf counts the cuts at or below a mean, by a search with no branch to mispredict.
func (n *neighbours) binOf(mean float64) int {
	bin := 0
	for size := len(n.cuts) + 1; size > 1; size -= size / 2 {
		reached := 0
		if n.cuts[bin+size/2-1] <= mean {
			reached = 1
		}
		bin += reached * (size / 2)
	}
	return bin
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

// pick returns a place in the order.
func (n *neighbours) pick(mean float64, r *rand.Rand) int {
	w := n.windows[n.binOf(mean)]
	return placeOf(n.cumulative, w, n.cumulative[w.from]+r.Float64()*(n.cumulative[w.to]-n.cumulative[w.from]))
}

// placeOf returns the first place in a window whose weight takes the sum to the target. The weights are
// much alike, so a few interpolations leave little to search, and spare most of the cache misses.
func placeOf(cumulative []float64, w window, target float64) int {
	const guesses, near = 2, 8
	guess, perWeight := w.from, float64(w.to-w.from)/(cumulative[w.to]-cumulative[w.from])
	for range guesses {
		guess = min(max(guess+int((target-cumulative[guess])*perWeight), w.from), w.to-1)
	}
	if from := guess - near; from > w.from && cumulative[from] < target {
		w.from = from
	}
	if to := guess + near; to < w.to && cumulative[to] >= target {
		w.to = to
	}
	return w.from + sort.SearchFloat64s(cumulative[w.from+1:w.to], target)
}
