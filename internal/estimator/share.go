package estimator

import (
	"context"
	"math"

	"github.com/mi/mi/internal/formula"
)

var shareOf = Descriptor{
	Name: "share", Usage: "share(y, 0.9, 1)", Arguments: 3, Noun: "a share between quantiles", Undefined: noPositiveTotal,
	Smooth: true,
	bind:   bindShare,
}

func bindShare(st *Statistic) (Estimator, error) {
	from, to := st.Args[1], st.Args[2]
	if from.Kind != formula.Number || to.Kind != formula.Number ||
		!(0 <= from.Value && from.Value < to.Value && to.Value <= 1) {
		return nil, st.Call.Errorf("share() needs two numbers from 0 to 1, the smaller first; the top tenth is %s", st.Usage)
	}
	st.Args = st.Args[:1]
	return quantileShare{st.Args[0], from.Value, to.Value}, nil
}

// quantileShare is the part of a domain's total that is held above one of its own quantiles, and up to another.
//
// Its variance is that of L(to) − L(from) on the Lorenz curve, under replicate weights too. Eurostat's value differs
// from that by the few rows at each quantile, and its jumps as they change sides would mislead a jackknife.
type quantileShare struct {
	y        *formula.Expr
	from, to float64
}

func (q quantileShare) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	y, err := s.numbers(q.y, rows)
	if err != nil {
		return nil, err
	}
	domains := sortedIncomes(y.Values, s.Weights, rows)
	l := &Linear{Rows: rows}
	term := &l.Terms[l.findOrAdd(TermName{Name: TermOf(q.y)}, s.Workspace)]
	offsets := make([]float64, len(domains)) // of the estimate from the Lorenz curve's
	for d, sorted := range domains {
		_, total := sorted.totals(s.Weights)
		if !(total > 0) {
			continue
		}
		lower, upper := sorted.lorenz(s.Weights, q.from), sorted.lorenz(s.Weights, q.to)
		term.Values[d] = upper.reported - lower.reported
		offsets[d] = term.Values[d] - (upper.share - lower.share)
		for _, each := range sorted {
			term.Influence[each.row] = s.Weights[each.row] * (upper.slope(each.value) - lower.slope(each.value)) / total
		}
	}
	l.Reweigh = func(_ context.Context, weights []float64) ([][]float64, error) {
		values := make([]float64, len(domains))
		for d, sorted := range domains {
			values[d] = sorted.lorenz(weights, q.to).share - sorted.lorenz(weights, q.from).share + offsets[d]
		}
		return [][]float64{values}, nil
	}
	return l, nil
}

// lorenzPoint is the Lorenz curve at the share p of the population.
type lorenzPoint struct {
	p, quantile float64
	// share is L(p) = (Σw·min(y − q, 0) + pqN)/T, which splits the rows at the quantile q so that exactly p lie below.
	share float64
	// reported is Eurostat's, which counts all of those rows as below. At a heap, that could leave
	// the top tenth with nobody in it, so there it is L(p).
	reported float64
}

func (y incomes) lorenz(weights []float64, p float64) lorenzPoint {
	population, total := y.totals(weights)
	if !(total > 0) {
		return lorenzPoint{share: math.NaN()}
	} else if p == 0 || p == 1 {
		return lorenzPoint{p: p, share: p, reported: p}
	}
	q := y.quantile(weights, p)
	below, held := y.upTo(q).totals(weights)
	point := lorenzPoint{p: p, quantile: q, share: (held - q*(below-p*population)) / total, reported: held / total}
	if y.heapedIn(q, q) {
		point.reported = point.share
	}
	return point
}

// slope is T·∂L(p)/∂w for a row with the value y. It allows for the estimated quantile, and needs no density.
func (l lorenzPoint) slope(y float64) float64 {
	if l.p == 0 || l.p == 1 {
		return 0
	}
	return min(y-l.quantile, 0) + l.p*l.quantile - l.share*y
}
