package sampler_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/sampler"
)

// These tests are of the values that are drawn, given the parameters.

// The intervals take each of the three proposals, and both tails.
func TestBoundedNormalDrawsFollowTheTruncatedDistribution(t *testing.T) {
	standard := unpredicted(t, []float64{-1, 0, 1})
	m := newImputer(t, sampler.Spec{Family: sampler.Normal, AtFitted: true}, standard, rand.New(rand.NewPCG(1, 1)))
	inf, below := math.Inf(1), distuv.UnitNormal.CDF
	for _, ends := range [][2]float64{{-0.3, 1.6}, {1, 1.9}, {-1, 2}, {0.05, inf}, {-inf, -2}} {
		m.lower, m.upper = ends[0], ends[1]
		checkDistribution(t, fmt.Sprint(ends), m.imputation(100_000), func(y float64) float64 {
			return (below(y) - below(m.lower)) / (below(m.upper) - below(m.lower))
		})
	}
}

func TestMatchingTakesAsManyDonorsAsAsked(t *testing.T) {
	x := tabulate(100, func(i int) float64 { return float64(i) })
	for donors, want := range map[int][]float64{1: {40}, 3: {39, 40, 41}, 8: {37, 38, 39, 40, 41, 42, 43, 44}} {
		m := newImputer(t, sampler.Spec{Family: sampler.PMM, Donors: donors}, oneMissing(t, x, x, 40.2), rand.New(rand.NewPCG(2, 2)))
		draws := m.imputation(4000)
		check.Mean(t, "the donors' mean", draws, stat.Mean(want, nil))
		if got := slices.Compact(slices.Sorted(slices.Values(draws))); !slices.Equal(got, want) {
			t.Errorf("%d donors: got %v, want %v", donors, got, want)
		}
	}
}

func TestSmoothingKeepsALeafsMeanAndVariance(t *testing.T) {
	y := []float64{1, 2, 2, 3, 5, 8, 13, 21}
	spec := sampler.Spec{Family: sampler.CART, Smooth: true}
	draws := newImputer(t, spec, unpredicted(t, y), rand.New(rand.NewPCG(3, 3))).predictive(5000)
	mean, variance := stat.PopMeanVariance(y, nil)
	check.Mean(t, "mean", draws, mean)
	check.Variance(t, "variance", draws, variance)
}

func TestDeltaMultipliesARateOrTheOddsOfAHigherClass(t *testing.T) {
	y := tabulate(300, func(i int) float64 { return float64(i % 3) })
	for family, want := range map[sampler.Family]float64{
		sampler.Poisson: 3,
		sampler.Ordinal: 6.0/7 + 1.5/2.5, // P(y ≥ 1) + P(y ≥ 2), whose odds were 2 and ½.
	} {
		spec := sampler.Spec{Family: family, Delta: math.Log(3), AtFitted: true}
		check.Mean(t, string(family), newImputer(t, spec, unpredicted(t, y), rand.New(rand.NewPCG(4, 4))).imputation(10_000), want)
	}
}
