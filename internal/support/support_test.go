package support

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mi/mi/internal/check"
)

// variable is some observed values, which are whole numbers of steps of step/perUnit, on one of their scales.
type variable struct {
	*Scaled
	observed      []float64
	step, perUnit float64
}

func anyVariable(t *rapid.T) variable {
	v := variable{
		step:    rapid.SampledFrom([]float64{1, 5}).Draw(t, "step"),
		perUnit: rapid.SampledFrom([]float64{1, 10, 100}).Draw(t, "per unit"),
	}
	least := rapid.SampledFrom([]int{-3000, -20, 0, 1, 400}).Draw(t, "least")
	for _, steps := range rapid.SliceOfNDistinct(rapid.IntRange(least, least+2000), 2, 30, rapid.ID).Draw(t, "steps") {
		count := rapid.SampledFrom([]int{1, 1, 2, 3, 12}).Draw(t, "count")
		v.observed = append(v.observed, slices.Repeat([]float64{float64(steps) * v.step / v.perUnit}, count)...)
	}
	s := Of(v.observed)
	v.Scaled = s.On(rapid.SampledFrom(s.Scales()).Draw(t, "scale"))
	return v
}

// anyScore is up to five ranges past either end.
func (v variable) anyScore(t *rapid.T) float64 {
	low, high := v.Range()
	return low + (high-low)*float64(rapid.IntRange(-5000, 6000).Draw(t, "place"))/1000
}

func (v variable) count(value float64) int {
	return len(slices.DeleteFunc(slices.Clone(v.observed), func(other float64) bool { return other != value }))
}

func (v variable) isOnGrid(value float64) bool {
	return math.Round(value*v.perUnit/v.step)*v.step/v.perUnit == value
}

func TestDrawsArePossibleValues(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := anyVariable(t)
		low, high := slices.Min(v.observed), slices.Max(v.observed)
		for range 20 {
			score := v.anyScore(t)
			for name, value := range map[string]float64{"Observed": v.Observed(score), "Smoothed": v.Smoothed(score)} {
				switch {
				case low >= 0 && value < 0, low > 0 && value <= 0, high <= 0 && value > 0, high < 0 && value >= 0:
					t.Fatalf("%s: %v has a sign that no value has", name, value)
				case !v.isOnGrid(value):
					t.Fatalf("%s: %v is off the grid", name, value)
				case value < low && v.count(low) >= common, value > high && v.count(high) >= common:
					t.Fatalf("%s: %v passes a closed end", name, value)
				case v.count(value) == 0 && (v.IsList() || name == "Observed" && low < value && value < high):
					t.Fatalf("%s: %v was never observed", name, value)
				}
			}
		}
	})
}

func TestEachValueOwnsTheCellAroundItsScore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := anyVariable(t)
		var lastEdge float64
		for k, value := range slices.Compact(slices.Clone(v.observed)) {
			score := v.Score(value)
			from, to := v.Cell(score)
			if !(from < score && score < to) || k > 0 && from != lastEdge {
				t.Fatalf("%v has the score %v and the cell %v to %v, after %v", value, score, from, to, lastEdge)
			}
			for _, within := range []float64{score, math.Nextafter(from, score), math.Nextafter(to, score)} {
				if got := v.Observed(within); got != value {
					t.Fatalf("%v, in the cell of %v, gives %v", within, value, got)
				}
			}
			if got := v.Smoothed(score); got != value {
				t.Fatalf("the score of %v is smoothed to %v", value, got)
			}
			lastEdge = to
		}
	})
}

func TestWithinHonoursBounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := anyVariable(t)
		inSteps := func(steps int) float64 { return (float64(steps) + 0.5) * v.step / v.perUnit }
		first := rapid.IntRange(-3500, 3000).Draw(t, "first")
		last := first + rapid.IntRange(0, 2000).Draw(t, "width")
		lower, upper := inSteps(first), inSteps(last)
		anyWithin := slices.ContainsFunc(v.observed, func(value float64) bool { return lower <= value && value <= upper })
		for _, observed := range []bool{false, true} {
			value := v.Within(v.anyScore(t), lower, upper, observed)
			isPossible := v.isOnGrid(value) && (!observed || v.count(value) > 0)
			if !(lower <= value && value <= upper) || anyWithin && !isPossible {
				t.Fatalf("got %v from %v to %v; observed is %v", value, lower, upper, observed)
			}
		}
	})
}

func TestNormalScoresAreCutAtTheCumulativeShares(t *testing.T) {
	s := Of(slices.Repeat([]float64{1, 2, 2, 7}, 5)).On(Ranks)
	from, to := s.Cell(s.Score(2))
	check.Near(t, "lower quartile", from, -0.6744897501960817, 1e-12)
	check.Near(t, "upper quartile", to, 0.6744897501960817, 1e-12)
	check.Near(t, "mean of the top quarter", s.Score(7), 1.271106290736428, 1e-12)
}

func TestTheCellsOfAListHaveAllTheProbability(t *testing.T) {
	for _, scale := range []Scale{Plain, Ranks} {
		s, total := Of(slices.Repeat([]float64{1, 2, 2, 7}, 5)).On(scale), 0.0
		for _, value := range []float64{1, 2, 7} {
			total += math.Exp(s.LogProbability(s.Score(value), 0.4, 1.5))
		}
		check.Near(t, "total", total, 1, 1e-12)
	}
}

func TestSharesAndPercentagesStayWithinTheWhole(t *testing.T) {
	check.Near(t, "share", Of([]float64{0.11, 0.5, 0.97}).On(Plain).Observed(50), 1, 0)
	check.Near(t, "percentage", Of([]float64{11, 50, 97}).On(Plain).Observed(500), 100, 0)
}

func TestTheGridOfSinglePrecisionValuesIsFound(t *testing.T) {
	s := Of([]float64{float64(float32(1.1)), float64(float32(2.3)), float64(float32(70.6))}).On(Plain)
	check.Near(t, "a new value", s.Smoothed(33.333), 33.3, 0)
}

func TestZeroIsAMassOnlyWhereItStandsOut(t *testing.T) {
	for zeros, want := range map[int]bool{0: false, 3: false, 60: true} {
		values := make([]float64, zeros)
		for value := range 100 {
			values = append(values, float64(value+1))
		}
		if Of(values).HasZeroMass() != want {
			t.Errorf("%d zeros: want %v", zeros, want)
		}
	}
}

// A bound that is itself on the grid can be drawn, though 0.07 × 100 is not quite 7.
func TestWithinReachesBoundsOnTheGrid(t *testing.T) {
	s := Of([]float64{0.01, 0.02, 0.5, 2.5}).On(Plain)
	for cents := 1.0; cents < 200; cents++ {
		lower, upper := cents/100, (cents+5)/100
		check.Near(t, "lower bound", s.Within(-9, lower, upper, false), lower, 0)
		check.Near(t, "upper bound", s.Within(9, lower, upper, false), upper, 0)
	}
}
