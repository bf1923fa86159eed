package holdout

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
)

// Score returns the fair Brier score of draws of a class, and otherwise the fair CRPS.
// It needs at least two draws. Lower is better.
func Score(value float64, draws []float64, classes bool) float64 {
	if classes {
		return brier(value, draws)
	}
	return crps(value, draws)
}

// crps is the fair continuous ranked probability score of m draws x of a value y:
//
//	Σᵢ |xᵢ − y| / m − Σᵢ Σⱼ |xᵢ − xⱼ| / (2m(m − 1))
//
// For independent draws from F its expectation is ∫ (F(t) − 1[y ≤ t])² dt whatever m is, and that is least
// on average when F is the distribution of y. So draws gain nothing by being too close together.
func crps(value float64, draws []float64) float64 {
	distance := 0.0
	for _, draw := range draws {
		distance += math.Abs(draw - value)
	}
	// The triangle inequality keeps the score from being negative, but for rounding.
	return max(distance/float64(len(draws))-halfMeanDistance(draws), 0)
}

// halfMeanDistance returns Σᵢ Σⱼ |xᵢ − xⱼ| / (2m(m − 1)).
func halfMeanDistance(x []float64) float64 {
	m := float64(len(x))
	sum := 0.0
	for i, value := range slices.Sorted(slices.Values(x)) {
		// It is the larger of i pairs, and the smaller of m − 1 − i. Subtracting x[0] only saves digits.
		sum += (2*float64(i) - m + 1) * (value - x[0])
	}
	return sum / (m * (m - 1))
}

// brier is crps with a distance of 1 between any two classes. For draws with probabilities p its
// expectation is Σₖ (pₖ − 1[y = k])² / 2, which for two classes is (p − y)².
func brier(value float64, draws []float64) float64 {
	right, alike := agreement(value, draws)
	return max((1-right)-(1-alike)/2, 0)
}

// baseline is the mean score of predicting each value by a draw from the others, with no predictors.
// That comes to half the mean distance between two of them.
func baseline(values []float64, classes bool) float64 {
	if classes {
		_, alike := agreement(values[0], values)
		return (1 - alike) / 2
	}
	return halfMeanDistance(values)
}

// agreement returns the share of draws that are the value, and the share of pairs of draws that are alike.
func agreement(value float64, draws []float64) (right, alike float64) {
	m := float64(len(draws))
	counts := map[float64]float64{}
	pairs := 0.0
	for _, draw := range draws {
		pairs += counts[draw]
		counts[draw]++
	}
	return counts[value] / m, pairs / (m * (m - 1) / 2)
}

// CodedAs returns a column's values with its categories numbered as in the truth, or −1 for one that
// the truth lacks. A plan can put them in another order.
func CodedAs(truth, column *arrowio.Column) []float64 {
	if truth.Type() != arrowio.Category {
		return column.Values()
	}
	values := slices.Clone(column.Values())
	for row, value := range values {
		if !math.IsNaN(value) {
			values[row] = float64(slices.Index(truth.Levels(), column.Label(value)))
		}
	}
	return values
}
