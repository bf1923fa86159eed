package survival

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// Curve is the weighted product-limit estimate of Kaplan and Meier (1958): S(t) = Π (1 − Dⱼ/Yⱼ) over the
// event times up to t, where Dⱼ is the weight of the events and Yⱼ that of the rows at risk.
type Curve struct {
	followUp          *FollowUp
	weights           []float64 // in order of time
	failed, surviving []float64 // Dⱼ and Yⱼ − Dⱼ
	end               float64   // the last time of a row with weight
}

// KaplanMeier takes a weight for each row.
func (f *FollowUp) KaplanMeier(weights []float64) *Curve {
	c := &Curve{
		followUp:  f,
		weights:   f.inOrder(weights),
		failed:    make([]float64, len(f.events)),
		surviving: make([]float64, len(f.events)),
		end:       math.NaN(),
	}
	later := 0.0
	for j, at := range slices.Backward(f.events) {
		c.failed[j] = floats.Sum(c.weights[at.first:at.censored])
		c.surviving[j] = later + floats.Sum(c.weights[at.censored:at.next])
		later = c.surviving[j] + c.failed[j]
	}
	for i, row := range slices.Backward(f.order) {
		if c.weights[i] != 0 {
			c.end = f.times[row]
			break
		}
	}
	return c
}

// steps counts the event times up to t.
func (c *Curve) steps(t float64) int {
	events := c.followUp.events
	return sort.Search(len(events), func(j int) bool { return after(events[j].time, t) })
}

// At returns S(t). Past the last follow-up that is unknown, and NaN, unless the curve has reached zero.
func (c *Curve) At(t float64) float64 {
	s := 1.0
	for j, failed := range c.failed[:c.steps(t)] {
		if failed != 0 {
			s *= c.surviving[j] / (c.surviving[j] + failed)
		}
	}
	if math.IsNaN(c.end) || s != 0 && after(t, c.end) {
		return math.NaN()
	}
	return s
}

// Influence returns wᵢ·∂S(t)/∂wᵢ for each row, which is −wᵢS(t)·Σⱼ (dNᵢⱼ − YᵢⱼDⱼ/Yⱼ)/(Yⱼ − Dⱼ), where dNᵢⱼ and Yᵢⱼ
// say whether the row fails and is at risk at the j-th time. With equal weights its squares sum to Greenwood's variance.
func (c *Curve) Influence(t float64) []float64 {
	f := c.followUp
	influence := make([]float64, len(f.order))
	s := c.At(t)
	if s == 0 || math.IsNaN(s) {
		return influence
	}
	steps := c.steps(t)
	greenwood := 0.0 // Σ Dⱼ/(Yⱼ(Yⱼ − Dⱼ)) so far
	for j, at := range f.events {
		jump := 0.0
		if j < steps && c.failed[j] != 0 {
			jump = 1 / c.surviving[j]
			greenwood += jump * c.failed[j] / (c.surviving[j] + c.failed[j])
		}
		for i := at.first; i < at.censored; i++ {
			influence[f.order[i]] = c.weights[i] * s * (greenwood - jump)
		}
		for i := at.censored; i < at.next; i++ {
			influence[f.order[i]] = c.weights[i] * s * greenwood
		}
	}
	return influence
}
