package diagnose

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// levels are the intervals whose coverage is checked.
var levels = [3]float64{0.5, 0.8, 0.95}

// Check is how hidden values compared with their imputations.
type Check struct {
	Hidden int
	// A quantity has its coverage at each of levels, the shares below and above the widest
	// intervals, and some of those intervals.
	Coverage     [3]float64
	Below, Above float64
	Examples     []Example
	// Classes have the chance that a draw is the hidden value, and that it is the same as another
	// draw. The two are equal if the model's probabilities are right.
	Right, Claimed float64
	// Fault is empty unless the misses are beyond chance, and large enough to matter.
	Fault string
}

// Example is a hidden value, with the 95% interval of its draws.
type Example struct{ Value, Lower, Upper float64 }

// beyondChance allows for a page of many variables, and for the error that a fit shares among its draws.
func beyondChance(difference, sd float64, count int) bool {
	const errors, matters = 4, 0.02
	return math.Abs(difference) > max(errors*sd/math.Sqrt(float64(count)), matters)
}

func checkQuantity(values []float64, draws [][]float64, r *rand.Rand) *Check {
	const examples = 40
	c, ranks := &Check{Hidden: len(values)}, make([]float64, Draws+1)
	for i, value := range values {
		slices.Sort(draws[i])
		below, _ := slices.BinarySearch(draws[i], value)
		through, _ := slices.BinarySearch(draws[i], math.Nextafter(value, math.Inf(1)))
		// Breaking ties at random gives whole numbers the stated coverage too.
		if ranks[below+r.IntN(through-below+1)] += 1 / float64(len(values)); i < examples {
			c.Examples = append(c.Examples, Example{value, draws[i][0], draws[i][Draws-1]})
		}
	}
	c.Below, c.Above = ranks[0], ranks[Draws]
	for i, level := range levels {
		outside := int(math.Round((1 - level) / 2 * (Draws + 1)))
		for _, share := range ranks[outside : Draws+1-outside] {
			c.Coverage[i] += share
		}
		if miss := c.Coverage[i] - level; beyondChance(miss, math.Sqrt(level*(1-level)), c.Hidden) {
			if c.Fault = "too wide"; miss < 0 {
				c.Fault = "too narrow"
			}
		}
	}
	if c.Fault == "" && beyondChance(c.Above-c.Below, math.Sqrt(1-levels[2]), c.Hidden) {
		c.Fault = "lopsided"
	}
	return c
}

func checkClasses(values []float64, draws [][]float64) *Check {
	c, gaps := &Check{Hidden: len(values)}, make([]float64, len(values))
	for i, value := range values {
		counts, pairs := map[float64]float64{}, 0.0
		for _, draw := range draws[i] {
			pairs += counts[draw]
			counts[draw]++
		}
		right, claimed := counts[value]/Draws, pairs/(Draws*(Draws-1)/2)
		c.Right, c.Claimed, gaps[i] = c.Right+right/float64(c.Hidden), c.Claimed+claimed/float64(c.Hidden), right-claimed
	}
	if beyondChance(c.Right-c.Claimed, stat.StdDev(gaps, nil), c.Hidden) {
		if c.Fault = "too unsure"; c.Right < c.Claimed {
			c.Fault = "too sure"
		}
	}
	return c
}
