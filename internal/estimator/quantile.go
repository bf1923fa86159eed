package estimator

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

const tooExtreme = "the rows are too few to put a 95% interval around this quantile"

var medianOf = Descriptor{
	Name: "median", Usage: "median(y)", Arguments: 1, Noun: "a quantile", NoVariance: tooExtreme,
	bind: func(st *Statistic) (Estimator, error) { return quantiles{st.Args[0], []float64{0.5}}, nil },
}

var quantileOf = Descriptor{
	Name: "quantile", Usage: "quantile(y, 0.5)", Arguments: 2, Noun: "a quantile", NoVariance: tooExtreme,
	bind: bindQuantiles,
}

func bindQuantiles(st *Statistic) (Estimator, error) {
	given := st.Args[1:]
	if given[0].Is(formula.Call, "c") && len(given[0].Args) > 0 {
		given = given[0].Args
	}
	q := quantiles{y: st.Args[0]}
	for _, p := range given {
		if p.Kind != formula.Number || !(p.Value > 0 && p.Value < 1) || slices.Contains(q.probabilities, p.Value) {
			return nil, p.Errorf("a quantile needs a number between 0 and 1, or several different ones, as in c(0.25, 0.75)")
		}
		q.probabilities = append(q.probabilities, p.Value)
	}
	st.Args = st.Args[:1]
	st.severalTerms = len(given) > 1
	return q, nil
}

// quantiles has a term for each probability.
type quantiles struct {
	y             *formula.Expr
	probabilities []float64
}

func (q quantiles) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	y, err := s.numbers(q.y, rows)
	if err != nil {
		return nil, err
	}
	df, err := s.Design.DomainDF(ctx, rows.ForDesign())
	if err != nil {
		return nil, err
	}
	w := woodruff{y: y.Values, rows: rows, df: df, distributions: make([]distribution, len(df))}
	for d, members := range frame.RowsOf(rows.Of, len(df)) {
		w.distributions[d] = newDistribution(y.Values, s.Weights, members)
	}

	l := &Linear{Rows: rows}
	parts := make([]*Linear, len(q.probabilities))
	for i, p := range q.probabilities {
		name := TermOf(q.y)
		if len(parts) > 1 {
			name += " " + strconv.FormatFloat(100*p, 'g', 10, 64) + "%"
		}
		if parts[i], err = w.linearize(ctx, s, name, p); err != nil {
			return nil, err
		}
		l.Terms = append(l.Terms, parts[i].Terms[0])
	}
	l.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		return reweighFirstTerms(ctx, parts, weights)
	}
	return l, nil
}

// woodruff linearizes a quantile q by the method of Woodruff (1952). The 95% interval for the share F(q)
// at or below it is carried back through the distribution. The ratio of the two widths estimates 1/f(q),
// and the influence on q is −1/f(q) times that on F(q). It assumes a positive density f around q.
type woodruff struct {
	y             []float64
	rows          *Rows
	distributions []distribution // by domain
	df            []int          // by domain
}

func (w woodruff) linearize(ctx context.Context, s *Sample, name string, p float64) (*Linear, error) {
	estimates := make([]float64, len(w.distributions))
	for d, distribution := range w.distributions {
		estimates[d] = distribution.quantile(p)
	}
	atOrBelow := s.Workspace.zeros()
	for row, d := range w.rows.Of {
		if d >= 0 && w.y[row] <= estimates[d] {
			atOrBelow[row] = 1
		}
	}
	cumulative := ratios(s, []variate{{Values: atOrBelow}}, s.one(), w.rows)
	variances, err := s.Design.Variances(ctx, cumulative)
	if err != nil {
		return nil, err
	}

	shares := cumulative.Terms[0].Values
	slopes := make([]float64, len(shares)) // 1/f(q)
	for d, share := range shares {
		inference := combine.Complete(combine.Estimate{Value: share, Variance: variances[d]}, float64(max(w.df[d], 1)))
		lower, upper := inference.Interval(0.95)
		if upper-lower > 1e-12 || math.IsNaN(upper) {
			slopes[d] = (w.distributions[d].quantile(upper) - w.distributions[d].quantile(lower)) / (upper - lower)
		}
	}
	l := delta(s.Workspace, name, func(d int, at, gradient []float64) float64 {
		gradient[0] = -slopes[d]
		return estimates[d] - slopes[d]*(at[0]-shares[d])
	}, cumulative)
	l.Terms[0].Values = estimates // They exist even where the slope does not.
	return l, nil
}

// distribution is a domain's weighted values in order.
type distribution []point

// point is a value with the share of the weight at or below it.
type point struct{ value, share float64 }

func newDistribution(values, weights []float64, rows []int32) distribution {
	var d distribution
	for _, row := range rows {
		if weights[row] > 0 {
			d = append(d, point{values[row], weights[row]})
		}
	}
	slices.SortFunc(d, func(a, b point) int { return cmp.Compare(a.value, b.value) })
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

// quantile is the smallest value with at least the share p at or below it: Hyndman and Fan's
// definition 1, and the default of R's survey.
func (d distribution) quantile(p float64) float64 {
	const rounding = 1e-11 // of the running sum, which must not decide a tie
	if len(d) == 0 || !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	return d[sort.Search(len(d)-1, func(i int) bool { return d[i].share >= p-rounding })].value
}
