package profile

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/internal/frame"
)

// intraclassCorrelation says how much more alike two rows of one group are than two of neighbouring
// groups, on the scale of ranks, and gives that over its standard error. It is the mean over the groups of
//
//	[E(yᵢ − yₖ)² − E(yᵢ − yⱼ)²] / 2 Var(y),   i ≠ j in the group, k in the next.
//
// That is the usual correlation if the order of the groups means nothing. It is near zero if they are
// the values of a measurement, since people of one age are hardly more alike than those a year apart.
func intraclassCorrelation(values []float64, groups frame.Factor) (correlation, z float64) {
	const fewestCompared = 10
	var all moments
	byGroup := make([]moments, len(groups.Values))
	for i, rank := range midranks(values) {
		if !math.IsNaN(rank) {
			all.add(rank)
			byGroup[groups.Codes[i]].add(rank)
		}
	}
	var excesses []float64
	for g := 0; g+1 < len(byGroup); g++ {
		own, next := byGroup[g], byGroup[g+1]
		if own.count < 2 || next.count < 1 {
			continue
		}
		gap := own.mean() - next.mean()
		between := (own.variance() + next.variance() + gap*gap) / 2
		within := own.variance() * own.count / (own.count - 1)
		excesses = append(excesses, between-within)
	}
	if len(excesses) < fewestCompared || !(all.variance() > 0) {
		return 0, 0
	}
	mean, sd := stat.MeanStdDev(excesses, nil)
	return mean / all.variance(), mean / stat.StdErr(sd, float64(len(excesses)))
}

type moments struct{ count, sum, squares float64 }

func (m *moments) add(value float64) {
	m.count++
	m.sum += value
	m.squares += value * value
}

func (m *moments) mean() float64 { return m.sum / m.count }

// variance has the divisor n.
func (m *moments) variance() float64 { return m.squares/m.count - m.mean()*m.mean() }

// midranks leaves a missing value missing.
func midranks(values []float64) []float64 {
	f := frame.FactorOf(values)
	below := make([]float64, len(f.Values)+1)
	for _, code := range f.Codes {
		if code >= 0 {
			below[code+1]++
		}
	}
	for code := range f.Values {
		below[code+1] += below[code]
	}
	ranks := make([]float64, len(values))
	for i, code := range f.Codes {
		ranks[i] = math.NaN()
		if code >= 0 {
			ranks[i] = (below[code] + below[code+1]) / 2
		}
	}
	return ranks
}
