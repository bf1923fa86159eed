package replicate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Set is the columns that were taken for replicate weights.
type Set struct {
	// List is how they were asked for.
	List  string
	Names []string
	// Weights has each column's values, times the full weight if they are Multipliers.
	Weights     [][]float64
	Multipliers bool
	Full        []float64
	// MayEqualFull is for the methods in which a replicate can leave every weight as it is: a stratified
	// jackknife or a bootstrap in a file with part of the sample, and successive differences at a Hadamard
	// matrix's column of ones.
	MayEqualFull bool
}

// Unfit is the error for columns that cannot be replicate weights.
type Unfit struct {
	// Names are those columns and Kept the others. Reason is that of the first.
	Names, Kept []string
	Reason      string
}

func (u *Unfit) Error() string {
	if len(u.Names) == 1 {
		return fmt.Sprintf("%q cannot be a replicate weight: %s", u.Names[0], u.Reason)
	}
	return fmt.Sprintf("%q and %d more column(s) cannot be replicate weights: %s", u.Names[0], len(u.Names)-1, u.Reason)
}

// fewestRows is how many it takes to tell a column's values from chance.
const fewestRows = 20

// Screen returns nil if every column can be a replicate weight. Every method multiplies the full weight by
// factors that are about 1 on average over the replicates, and the tests ask no more than that. A factor may
// be zero or negative, and one replicate's total may be far from the others'.
func (s Set) Screen() *Unfit {
	reasons := make([]string, len(s.Names))
	for i := range reasons {
		reasons[i] = s.whyNotWeight(i)
	}
	series := seriesOf(s.Names)
	s.markStrays(series, reasons)
	s.markOtherSets(series, reasons)

	var unfit Unfit
	for i, reason := range reasons {
		if reason == "" {
			unfit.Kept = append(unfit.Kept, s.Names[i])
			continue
		}
		if unfit.Names == nil {
			unfit.Reason = reason
		}
		unfit.Names = append(unfit.Names, s.Names[i])
	}
	if unfit.Names == nil {
		return nil
	}
	return &unfit
}

// whyNotWeight tests one column's values. It is empty if they pass.
func (s Set) whyNotWeight(i int) string {
	// The full weights of a file may be scaled apart from its replicates by up to 10, as when m imputations share them.
	const farthestFactor = 30
	weights := s.Weights[i]
	factor := meanFactor(weights, s.Full)
	switch {
	case len(weights) < fewestRows:
		return ""
	case isCopy(weights, s.Full) && !s.mayBeCopy(i):
		return "it gives every row its full-sample weight"
	case math.IsNaN(factor) && s.othersKeepWeight(i):
		return "it is zero in every row that has weight"
	case !s.Multipliers && isFlag(weights, s.Full):
		return "it has one value besides zero, as a flag does, though the full-sample weights vary"
	case !s.Multipliers && isSerial(weights) && !isSerial(s.Full):
		return "it numbers the rows, as an identifier does"
	case factor > farthestFactor || factor < 1.0/farthestFactor:
		return fmt.Sprintf("it gives rows %.3g times their full-sample weight", factor)
	}
	return ""
}

// mayBeCopy is false for the number 0, under which surveys publish the full weight, unless the columns are
// as many as a Hadamard matrix has, and so may be replicates that are numbered from 0.
func (s Set) mayBeCopy(i int) bool {
	n, isNumbered := parseNumbered(s.Names[i])
	return s.MayEqualFull && isNumbered && (n.number > 0 || len(s.Names)%4 == 0)
}

// meanFactor is Σ|replicate| / Σ full, over the rows that have both weights. It is NaN if none has.
func meanFactor(weights, full []float64) float64 {
	var own, whole float64
	for row, weight := range weights {
		if weight != 0 && full[row] != 0 {
			own += math.Abs(weight)
			whole += full[row]
		}
	}
	return own / whole
}

func isCopy(weights, full []float64) bool {
	const rounding = 1e-6
	return slices.EqualFunc(weights, full, func(a, b float64) bool { return math.Abs(a-b) <= rounding*b })
}

// othersKeepWeight is false for a file with so few PSUs that a replicate may well leave out all of them.
func (s Set) othersKeepWeight(i int) bool {
	half := floats.Sum(s.Full) / 2
	for other, weights := range s.Weights {
		if other != i && floats.Sum(weights) < half {
			return false
		}
	}
	return true
}

// isFlag reports whether a column has one value besides zero, in rows with many different full weights.
func isFlag(weights, full []float64) bool {
	const manyWeights = 10
	value := 0.0
	distinct := map[float64]bool{}
	for row, weight := range weights {
		if weight == 0 {
			continue
		}
		if value != 0 && weight != value {
			return false
		}
		value = weight
		if len(distinct) < manyWeights {
			distinct[full[row]] = true
		}
	}
	return len(distinct) == manyWeights
}

// isSerial reports whether the values are consecutive whole numbers, in any order.
func isSerial(values []float64) bool {
	least := floats.Min(values)
	if floats.Max(values)-least != float64(len(values)-1) {
		return false
	}
	seen := make([]bool, len(values))
	for _, value := range values {
		if value != math.Trunc(value) || seen[int(value-least)] {
			return false
		}
		seen[int(value-least)] = true
	}
	return true
}

// markStrays is for what a wildcard picks up beside numbered columns: a name that is in no series. Its
// values may well look like weights. A column that the list names in full is taken at its word.
func (s Set) markStrays(series [][]int, reasons []string) {
	const shortestSeries = 4
	inSeries := make([]bool, len(s.Names))
	var longest []int
	for _, places := range series {
		for _, i := range places {
			inSeries[i] = len(places) > 1
		}
		if len(places) > len(longest) {
			longest = places
		}
	}
	if len(longest) < shortestSeries {
		return
	}
	for i, name := range s.Names {
		if !inSeries[i] && reasons[i] == "" && !slices.Contains(parts(s.List), name) {
			reasons[i] = fmt.Sprintf("it is not numbered as %q and the others are", s.Names[longest[0]])
		}
	}
}

// markOtherSets is for a series that replicates some other weight, such as a household's beside a person's.
// Over a true series, a row's mean is within about one standard error of its full weight. A series is held
// more closely to that if there is a better one to compare it with, and most closely if that is as long.
func (s Set) markOtherSets(series [][]int, reasons []string) {
	const (
		shortestSeries             = 8
		errorsAlone, shareAlone    = 4, 0.2
		errorsBeside, timesWorse   = 1.5, 3
		timesWorseAsLong, rounding = 1.3, 0.01
	)
	var tested [][]int
	var fits []seriesFit
	best := seriesFit{gap: math.Inf(1)}
	for _, places := range series {
		places = slices.DeleteFunc(slices.Clone(places), func(i int) bool { return reasons[i] != "" })
		if len(places) >= shortestSeries && len(s.Full) >= fewestRows {
			fit := s.fitOf(places)
			tested = append(tested, places)
			fits = append(fits, fit)
			if fit.gap < best.gap {
				best = fit
			}
		}
	}
	for at, fit := range fits {
		alone := fit.scaledGap > max(errorsAlone*fit.noise, shareAlone)
		beside := fit.gap > max(errorsBeside*fit.noise, timesWorse*best.gap, rounding)
		twin := fit.columns == best.columns && fit.gap > max(fit.noise, timesWorseAsLong*best.gap, rounding)
		if !alone && !beside && !twin {
			continue
		}
		for _, i := range tested[at] {
			reasons[i] = fmt.Sprintf("a row's mean over that series is typically %.0f%% from its full-sample weight, "+
				"so they are the replicates of another weight", 100*fit.gap)
		}
	}
}

// seriesFit has sums over the rows, as shares of the total weight.
type seriesFit struct {
	columns   int
	gap       float64 // |mean over the replicates − full weight|
	scaledGap float64 // the same, once the means are scaled to the full weights' total
	noise     float64 // the standard error of that mean
}

func (s Set) fitOf(places []int) seriesFit {
	count := float64(len(places))
	means, squares := make([]float64, len(s.Full)), make([]float64, len(s.Full))
	for _, i := range places {
		floats.AddScaled(means, 1/count, s.Weights[i])
	}
	for _, i := range places {
		for row, weight := range s.Weights[i] {
			squares[row] += (weight - means[row]) * (weight - means[row])
		}
	}
	total, ownTotal := floats.Sum(s.Full), floats.Sum(means)
	fit := seriesFit{columns: len(places)}
	for row, full := range s.Full {
		fit.gap += math.Abs(means[row]-full) / total
		fit.scaledGap += math.Abs(means[row]/ownTotal - full/total)
		fit.noise += math.Sqrt(squares[row]/(count-1)/count) / ownTotal
	}
	return fit
}
