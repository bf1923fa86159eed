package estimator

import (
	"context"
	"math"

	"github.com/mi/mi/internal/formula"
)

const noPositiveTotal = "the total of the values is not positive"

var giniOf = Descriptor{
	Name: "gini", Usage: "gini(y)", Arguments: 1, Noun: "a Gini coefficient", Undefined: noPositiveTotal,
	Smooth: true,
	bind:   func(st *Statistic) (Estimator, error) { return gini{st.Args[0]}, nil },
}

// gini is G = ΣΣ wᵢwⱼ|yᵢ − yⱼ|/(2NT), with N = Σw and T = Σwy. That equals Eurostat's formula in ranks, and shows
// that the order of ties does not matter. Its influence is wᵢ·∂G/∂wᵢ = wᵢ(Σⱼwⱼ|yᵢ − yⱼ|/(NT) − G/N − G·yᵢ/T).
type gini struct{ y *formula.Expr }

func (g gini) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	y, err := s.numbers(g.y, rows)
	if err != nil {
		return nil, err
	}
	domains := sortedIncomes(y.Values, s.Weights, rows)
	l := &Linear{Rows: rows}
	term := &l.Terms[l.findOrAdd(TermName{Name: TermOf(g.y)}, s.Workspace)]
	for d, sorted := range domains {
		term.Values[d] = sorted.gini(s.Weights)
		if !math.IsNaN(term.Values[d]) {
			sorted.setGiniInfluence(term.Influence, s.Weights, term.Values[d])
		}
	}
	l.Reweigh = func(_ context.Context, weights []float64) ([][]float64, error) {
		values := make([]float64, len(domains))
		for d, sorted := range domains {
			values[d] = sorted.gini(weights)
		}
		return [][]float64{values}, nil
	}
	return l, nil
}

// gini sums over the gaps between neighbours, each of which lies between every pair with a member on either side.
func (y incomes) gini(weights []float64) float64 {
	population, total := y.totals(weights)
	if !(total > 0) {
		return math.NaN()
	}
	var below, sum float64
	for i := 1; i < len(y); i++ {
		below += weights[y[i-1].row]
		sum += (y[i].value - y[i-1].value) * below * (population - below)
	}
	return sum / population / total
}

func (y incomes) setGiniInfluence(influence, weights []float64, gini float64) {
	if gini == 0 {
		return // All are equal, and rounding must not pass for a variance.
	}
	population, total := y.totals(weights)
	var below, heldBelow float64
	for _, each := range y {
		w := weights[each.row]
		distances := each.value*(2*below-population) + total - 2*heldBelow
		influence[each.row] = w * (distances/population/total - gini/population - gini*each.value/total)
		below += w
		heldBelow += w * each.value
	}
}
