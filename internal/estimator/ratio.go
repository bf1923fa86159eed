package estimator

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/formula"
)

var ratioOf = Descriptor{
	Name: "ratio", Usage: "ratio(x, y)", Arguments: 2,
	Means: LinearInMeans, Smooth: true, Streams: true,
	bind: func(st *Statistic) (Estimator, error) { return ratio{st.Args[0], st.Args[1]}, nil },
}

// ratio is that of two totals, over the rows that have both.
type ratio struct{ numerator, denominator *formula.Expr }

func (r ratio) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	x, err := s.numbers(r.denominator, rows)
	if err != nil {
		return nil, err
	}
	ys, err := s.evaluate(r.numerator, asNumbers, rows)
	if err != nil {
		return nil, err
	}
	l := ratios(s, ys, x, rows)
	l.nameTerms(TermOf(r.numerator)+"/"+TermOf(r.denominator), ys)
	return l, nil
}

// ratios linearizes the total of each y over that of x, and leaves the terms unnamed.
func ratios(s *Sample, ys []variate, x *variate, rows *Rows) *Linear {
	l := &Linear{Terms: make([]Term, len(ys)), Rows: rows}
	for k, y := range ys {
		l.Terms[k] = ratioTerm(s, y, *x, rows)
	}
	if s.Reweighing {
		l.Reweigh = func(_ context.Context, weights []float64) ([][]float64, error) {
			values := totalsOfEach(weights, ys, rows)
			divisors := sumByDomain(weights, x.Values, rows)
			for _, totals := range values {
				floats.Div(totals, divisors)
			}
			return values, nil
		}
	}
	return l
}

// ratioTerm is R = Σwy/Σwx. Its first-order Taylor expansion gives the influence w(y − Rx)/Σwx,
// which assumes that Σwx is far from zero beside its standard error.
func ratioTerm(s *Sample, y, x variate, rows *Rows) Term {
	values := s.totals(s.Weights, y.Values, rows)
	scales := s.totals(s.Weights, x.Values, rows)
	for d, divisor := range scales {
		values[d] /= divisor
		scales[d] = 1 / divisor
		if math.IsInf(divisor, 0) {
			values[d] = math.NaN()
		}
	}
	term := Term{Values: values, Influence: s.Workspace.zeros()}

	r := ratioInfluence{term.Influence, s.Weights, y.Values, x.Values, values, scales, rows.Of}
	if n := len(rows.Of); n < parallel.LongColumn {
		r.set(0, n)
	} else {
		shared := r // Only this copy goes to the heap.
		parallel.Stretches(s.Threads, n, func(_, from, to int) { shared.set(from, to) })
	}
	weights := s.Weights
	if len(y.Slopes)+len(x.Slopes) > 0 {
		byY := rows.orZero(func(d, row int32) float64 { return weights[row] * scales[d] })
		byX := rows.orZero(func(d, row int32) float64 { return -weights[row] * values[d] * scales[d] })
		term.Sensitivity.Add(y.Slopes, byY)
		term.Sensitivity.Add(x.Slopes, byX)
	}
	return term
}

// ratioInfluence is a ratio's column of influence, with what it is made from.
type ratioInfluence struct {
	influence, weights, ys, xs []float64 // by row
	ratios, scales             []float64 // by domain: R and 1/Σwx
	domainOf                   []int32
}

func (r *ratioInfluence) set(from, to int) {
	// Slices of one known length spare the loop its bounds checks.
	influence, weights, ys, xs := r.influence[from:to], r.weights[from:to], r.ys[from:to], r.xs[from:to]
	ratios, scales := r.ratios, r.scales
	for row, d := range r.domainOf[from:to] {
		if d >= 0 {
			influence[row] = weights[row] * (ys[row] - ratios[d]*xs[row]) * scales[d]
		}
	}
}
