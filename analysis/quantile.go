package analysis

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/frame"
)

// distribution is a domain's weighted values in order.
type distribution []mass

// mass is a value with the share of the weight at or below it.
type mass struct{ value, share float64 }

func newDistribution(values, weights []float64, rows []int32) distribution {
	var d distribution
	for _, row := range rows {
		if weights[row] > 0 {
			d = append(d, mass{values[row], weights[row]})
		}
	}
	slices.SortFunc(d, func(a, b mass) int { return cmp.Compare(a.value, b.value) })
	total := 0.0
	for i := range d {
		total += d[i].share
		d[i].share = total
	}
	for i := range d {
		d[i].share /= total
	}
	return d
}

// quantile is the smallest value with at least the share p at or below it: Hyndman
// and Fan's definition 1, and the default of R's survey.
func (d distribution) quantile(p float64) float64 {
	const rounding = 1e-11 // of the running sum, which must not decide a tie
	if len(d) == 0 || !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	return d[sort.Search(len(d)-1, func(i int) bool { return d[i].share >= p-rounding })].value
}

// linearizeQuantile follows Woodruff (1952). The 95% interval for the share at or below
// the quantile is carried back through the distribution; the ratio of the two widths
// estimates the reciprocal of the density, which turns the share's influence into the quantile's.
func linearizeQuantile(s *sample, st *statistic, rows *membership) (*linear, error) {
	y, err := s.evaluate(st.args[0], asNumbers, rows)
	if err != nil {
		return nil, err
	}
	df, err := s.design.DomainDF(s.ctx, s.forVariance(rows))
	if err != nil {
		return nil, err
	}
	distributions := make([]distribution, len(df))
	for d, members := range frame.RowsOf(rows.of, len(df)) {
		distributions[d] = newDistribution(y[0].values, s.weights, members)
	}
	parts := make([]*linear, len(st.probabilities))
	for i, p := range st.probabilities {
		name := st.term
		if len(parts) > 1 {
			name += " " + strconv.FormatFloat(100*p, 'g', 10, 64) + "%"
		}
		if parts[i], err = s.woodruff(name, y[0].values, p, distributions, df, rows); err != nil {
			return nil, err
		}
	}
	l := &linear{rows: rows, reweigh: func(weights []float64) (values [][]float64, _ error) {
		for _, part := range parts {
			reweighed, _ := part.reweigh(weights) // A ratio of totals cannot fail.
			values = append(values, reweighed[0])
		}
		return values, nil
	}}
	for _, part := range parts {
		l.terms = append(l.terms, part.terms[0])
	}
	return l, nil
}

func (s *sample) woodruff(name string, y []float64, p float64, distributions []distribution, df []int, rows *membership) (*linear, error) {
	quantiles, below := make([]float64, len(df)), s.column()
	for d, distribution := range distributions {
		quantiles[d] = distribution.quantile(p)
	}
	for row, d := range rows.of {
		if d >= 0 && y[row] <= quantiles[d] {
			below[row] = 1
		}
	}
	shares := s.linearizeTotals([]argument{{values: below}}, &argument{values: s.ones}, rows)
	variances, err := s.covariancesOf(shares, new(int))
	if err != nil {
		return nil, err
	}
	slopes := make([]float64, len(df))
	for d, share := range shares.terms[0].values {
		lower, upper := combine.Complete(combine.Estimate{Value: share, Variance: variances[d].Matrix[0]}, float64(df[d])).Interval(0.95)
		if upper-lower > 1e-12 || math.IsNaN(upper) {
			slopes[d] = (distributions[d].quantile(upper) - distributions[d].quantile(lower)) / (upper - lower)
		}
	}
	return s.combined(name, func(d int, at, gradient []float64) float64 {
		gradient[0] = -slopes[d]
		return quantiles[d] - slopes[d]*(at[0]-shares.terms[0].values[d])
	}, shares), nil
}
