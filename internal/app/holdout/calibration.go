package holdout

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// planTally is how one plan's draws compare with a variable's hidden values.
type planTally struct {
	// scores has each cell's, and so for classes do right and alike, which agreement defines.
	scores, right, alike []float64
	// ranks counts the values that are above 0, 1, ..., m of their draws.
	ranks []float64
}

func (t *planTally) add(value float64, draws []float64, classes bool) {
	t.scores = append(t.scores, Score(value, draws, classes))
	if classes {
		right, alike := agreement(value, draws)
		t.right = append(t.right, right)
		t.alike = append(t.alike, alike)
	}
	if t.ranks == nil {
		t.ranks = make([]float64, len(draws)+1)
	}
	// A value that ties with draws is shared evenly among the ranks that it could have. Then a value
	// that is like its draws has each rank with equal chance, however few values there are.
	below := floats.Count(func(draw float64) bool { return draw < value }, draws)
	ties := floats.Count(func(draw float64) bool { return draw == value }, draws)
	for rank := below; rank <= below+ties; rank++ {
		t.ranks[rank] += 1 / float64(ties+1)
	}
}

// Coverage is the share of hidden values that an event held for, and what right models would give.
type Coverage struct {
	Observed float64 `json:"observed"`
	Expected float64 `json:"expected"`
}

// tail returns k, for the interval from the k-th smallest of m draws to the k-th largest that is
// nearest to a level. That interval holds one more draw with chance 1 − 2k/(m + 1).
func tail(m int, level float64) int {
	return max(1, int(math.Round((1-level)/2*float64(m+1))))
}

// coverage takes the share of values in each rank.
func coverage(ranks []float64, level float64) *Coverage {
	k := tail(len(ranks)-1, level)
	inside := ranks[k : len(ranks)-k]
	return &Coverage{floats.Sum(inside), float64(len(inside)) / float64(len(ranks))}
}

// beyondChance allows for many variables, and for the error that a fit shares among its cells.
// It also lets pass a difference of shares that is too small to matter.
func beyondChance(difference, sd float64, cells int) bool {
	const standardErrors, matters = 4, 0.02
	return math.Abs(difference) > max(standardErrors*sd/math.Sqrt(float64(cells)), matters)
}

func quantityVerdict(f Figures, cells int) string {
	for _, c := range []*Coverage{f.Outer, f.Inner} {
		if !beyondChance(c.Observed-c.Expected, math.Sqrt(c.Expected*(1-c.Expected)), cells) {
			continue
		}
		if c.Observed < c.Expected {
			return "too narrow"
		}
		return "too wide"
	}
	// Skew that the draws lack leaves more values on one side of their median than on the other.
	half := len(f.Ranks) / 2
	if beyondChance(floats.Sum(f.Ranks[:half])-floats.Sum(f.Ranks[len(f.Ranks)-half:]), 1, cells) {
		return "lopsided"
	}
	return ""
}

func classVerdict(t planTally) string {
	gaps := floats.SubTo(make([]float64, len(t.right)), t.right, t.alike)
	gap, sd := stat.MeanStdDev(gaps, nil)
	switch {
	case !beyondChance(gap, sd, len(gaps)):
		return ""
	case gap < 0:
		return "too sure"
	}
	return "too unsure"
}
