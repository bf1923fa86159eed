package search

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/internal/base/kernel"
)

// Imbalance returns the squared standardized difference between the predictor's mean and that of some
// other values of it; for a factor, the sum over its levels. It is less what chance would seldom pass.
func (p *Predictor) Imbalance(others []float64) float64 {
	own := withoutNaN(p.Column.Values())
	others = withoutNaN(others)
	if len(own) < 2 || len(others) == 0 {
		return 0
	}
	chance := 1/float64(len(own)) + 1/float64(len(others))
	if !p.Factor {
		mean, variance := stat.MeanVariance(own, nil)
		if !(variance > 0) {
			return 0
		}
		difference := stat.Mean(others, nil) - mean
		return max(difference*difference/variance-4*chance, 0)
	}
	shares, otherShares := p.shares(own), p.shares(others)
	sum := 0.0
	for k, share := range shares {
		sum += (otherShares[k] - share) * (otherShares[k] - share) / share
	}
	return max(sum-2*float64(len(shares))*chance, 0)
}

func withoutNaN(values []float64) []float64 {
	if !math.IsNaN(floats.Sum(values)) {
		return values
	}
	return slices.DeleteFunc(slices.Clone(values), math.IsNaN)
}

func (p *Predictor) shares(values []float64) []float64 {
	shares, share := make([]float64, len(p.levels.Values)), 1/float64(len(values))
	for _, value := range values {
		if level, found := p.levelOf(value); found {
			shares[level] += share
		}
	}
	return shares
}

func (p *Predictor) levelOf(value float64) (level int, found bool) {
	levels := p.levels.Values
	if code := int(value); code >= 0 && code < len(levels) && levels[code] == value { // Most are numbered from zero.
		return code, true
	}
	return slices.BinarySearch(levels, value)
}

// HasColumn reports whether a column of a model matrix is of the predictor's main effect.
func (p *Predictor) HasColumn(name string) bool {
	if p.Factor {
		return strings.HasPrefix(name, p.Expr.String()) && !strings.Contains(name, ":")
	}
	return name == p.Expr.String() || name == p.main.String()
}

// Excludes counts those of some other values that are cut off from the predictor's own: in a level
// that it lacks, or beyond an extreme that several of its rows share, as at an age limit.
func (p *Predictor) Excludes(others []float64) int {
	const shared = 3
	if p.Factor {
		return floats.Count(func(value float64) bool {
			_, seen := p.levelOf(value)
			return !seen && !math.IsNaN(value)
		}, others)
	}
	own := kernel.ExtremesOf(p.Column.Values())
	isLimit := func(extreme float64) bool {
		return floats.Count(func(value float64) bool { return value == extreme }, p.Column.Values()) >= shared
	}
	below, above := isLimit(own.Least), isLimit(own.Greatest)
	return floats.Count(func(value float64) bool { return below && value < own.Least || above && value > own.Greatest }, others)
}
