package holdout

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/internal/check"
)

func TestScoresByHand(t *testing.T) {
	// Distances 1, 1 and 4 to the value, and 2, 5 and 3 between the draws.
	check.Within(t, "CRPS", Score(1, []float64{5, 0, 2}, false), 6.0/3-10.0/6, 1e-12)
	check.Within(t, "CRPS far from zero", Score(1e15+1, []float64{1e15 + 5, 1e15, 1e15 + 2}, false), 6.0/3-10.0/6, 1e-12)
	check.Within(t, "CRPS of a point", Score(1, []float64{4, 4}, false), 3, 0)
	// Three draws of four are wrong, and five pairs of six differ.
	check.Within(t, "Brier", Score(0, []float64{0, 1, 1, 7}, true), 3.0/4-5.0/12, 1e-12)
}

// A fair score's expectation is the score of the distribution, whatever the number of draws.
func TestScoresAreFair(t *testing.T) {
	const trials, y = 40_000, 0.7
	r := rand.New(rand.NewPCG(1, 1))
	normal := distuv.UnitNormal
	classes := distuv.NewCategorical([]float64{0.5, 0.3, 0.2}, r)
	for _, m := range []int{2, 5, 19} {
		var ofNormal, ofClasses []float64
		for range trials {
			ofNormal = append(ofNormal, Score(y, generate(m, func(int) float64 { return r.NormFloat64() }), false))
			ofClasses = append(ofClasses, Score(1, generate(m, func(int) float64 { return classes.Rand() }), true))
		}
		mean, sd := stat.MeanStdDev(ofNormal, nil)
		want := y*(2*normal.CDF(y)-1) + 2*normal.Prob(y) - 1/math.SqrtPi
		check.Within(t, "CRPS", mean, want, 4*sd/math.Sqrt(trials))
		mean, sd = stat.MeanStdDev(ofClasses, nil)
		check.Within(t, "Brier", mean, (0.5*0.5+0.7*0.7+0.2*0.2)/2, 4*sd/math.Sqrt(trials))
	}
}

func TestTheScoresAgreeOnZerosAndOnes(t *testing.T) {
	draws := []float64{0, 1, 1, 0, 1, 1, 1}
	for _, value := range []float64{0, 1} {
		check.Within(t, "Brier", Score(value, draws, true), Score(value, draws, false), 1e-12)
	}
}

func TestTheBaselineIsTheScoreOfTheOtherValues(t *testing.T) {
	values := []float64{3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5}
	for _, classes := range []bool{false, true} {
		want := stat.Mean(generate(len(values), func(i int) float64 {
			return Score(values[i], slices.Delete(slices.Clone(values), i, i+1), classes)
		}), nil)
		check.Within(t, "baseline", baseline(values, classes), want, 1e-12)
	}
}

// Every outcome of a value and three draws from one distribution of three points is listed, so this is exact.
func TestCoverageAllowsForTies(t *testing.T) {
	points := []float64{0, 0, 0, 1, 2}
	var tally planTally
	for outcome := range 625 {
		tally.add(points[outcome%5], []float64{points[outcome/5%5], points[outcome/25%5], points[outcome/125]}, false)
	}
	f := tally.figures(1, false)
	for _, share := range f.Ranks {
		check.Within(t, "share of a rank", share, 0.25, 1e-12)
	}
	check.Within(t, "expected", f.Outer.Expected, 0.5, 0)
	check.Within(t, "coverage", f.Outer.Observed, 0.5, 1e-12)
}

func TestVerdicts(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	coin := func(p float64) float64 { return distuv.Bernoulli{P: p, Src: r}.Rand() }
	for _, c := range []struct {
		want        string
		classes     bool
		value, draw func() float64
	}{
		{"", false, r.NormFloat64, r.NormFloat64},
		{"too narrow", false, r.NormFloat64, func() float64 { return 0.6 * r.NormFloat64() }},
		{"too wide", false, r.NormFloat64, func() float64 { return 1.6 * r.NormFloat64() }},
		{"lopsided", false, r.NormFloat64, func() float64 { return 0.25 + r.NormFloat64() }},
		{"", true, func() float64 { return coin(0.8) }, func() float64 { return coin(0.8) }},
		{"too sure", true, func() float64 { return coin(0.7) }, func() float64 { return coin(0.9) }},
		{"too unsure", true, func() float64 { return coin(0.9) }, func() float64 { return coin(0.7) }},
	} {
		var tally planTally
		for range 2000 {
			tally.add(c.value(), generate(DefaultM, func(int) float64 { return c.draw() }), c.classes)
		}
		if got := tally.figures(1, c.classes).Verdict; got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
