package estimator

import (
	"context"
	"math"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

var povertyOf = Descriptor{
	Name: "poverty", Usage: "poverty(y, 0.6)", Arguments: 2, Noun: "a poverty rate",
	Undefined: "the median is not positive, so there is no poverty line",
	Scale:     Proportion,
	bind:      bindPoverty,
}

func bindPoverty(st *Statistic) (Estimator, error) {
	fraction := st.Args[1]
	if fraction.Kind != formula.Number || !(fraction.Value > 0 && fraction.Value <= 1) {
		return nil, fraction.Errorf("the poverty line is a fraction of the median, above 0 and at most 1, as in %s; "+
			"for a fixed line, write prop(y < 12000)", st.Usage)
	}
	st.Args = st.Args[:1]
	return poverty{st.Args[0], fraction.Value}, nil
}

// poverty is Eurostat's at-risk-of-poverty rate: a domain's share strictly below a fraction c of the median M of the
// whole population. To first order its error is that of F_d(cM) at a fixed line, less s times that of F(M), where
// s = c·f_d(cM)/f(M). So every row has influence, in the domain or not. Replicate weights are applied to that
// expansion, since the jackknife is not consistent for a median.
type poverty struct {
	y        *formula.Expr
	fraction float64
}

func (p poverty) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	everyone := &Rows{Of: make([]int32, len(rows.Of)), Count: 1, Whole: true, owned: true}
	if _, err := s.numbers(p.y, everyone); err != nil {
		return nil, err
	}
	y, err := s.numbers(p.y, rows)
	if err != nil {
		return nil, err
	}
	median, err := estimateMedian(ctx, s, y.Values, everyone)
	if err != nil {
		return nil, err
	}
	line := p.line(median.value)
	l := shareWhere(s, y.Values, rows, func(value float64) bool { return value < line })
	l.Terms[0].Name = TermOf(p.y)
	if !(line > 0) {
		l.Terms[0].Values = undefined(rows.Count)
		return l, nil
	}
	slopes := make([]float64, rows.Count)
	for d, sorted := range sortedIncomes(y.Values, s.Weights, rows) {
		slopes[d] = p.slope(sorted, s.Weights, median)
	}
	allowForLine(l, median.cumulative, slopes)
	return l, nil
}

// line is a hair low, so that rounding in the product does not make those exactly on it poor.
func (p poverty) line(median float64) float64 { return p.fraction * median * (1 - 1e-14) }

// shareWhere linearizes the share of each domain whose value meets a condition.
func shareWhere(s *Sample, y []float64, rows *Rows, holds func(float64) bool) *Linear {
	indicator := s.Workspace.zeros()
	for row, value := range y {
		if holds(value) {
			indicator[row] = 1
		}
	}
	return ratios(s, []variate{{Values: indicator}}, s.one(), rows)
}

// medianEstimate is a median with Woodruff's 95% interval: the quantiles at ½ ± margin.
type medianEstimate struct {
	value, lower, upper float64
	margin              float64
	within              incomes // the rows in that interval
	heaped              bool    // somewhere in it
	cumulative          *Linear // F(M)
}

func estimateMedian(ctx context.Context, s *Sample, y []float64, everyone *Rows) (m medianEstimate, err error) {
	sorted := sortedIncomes(y, s.Weights, everyone)[0]
	if len(sorted) == 0 {
		return medianEstimate{value: math.NaN()}, nil
	}
	m.value = sorted.quantile(s.Weights, 0.5)
	m.cumulative = shareWhere(s, y, everyone, func(value float64) bool { return value <= m.value })
	variances, err := s.Design.Variances(ctx, m.cumulative)
	if err != nil || !(variances[0] > 0) {
		return m, err
	}
	m.margin = min(1.96*math.Sqrt(variances[0]), 0.5)
	m.lower = sorted.quantile(s.Weights, 0.5-m.margin)
	m.upper = sorted.quantile(s.Weights, 0.5+m.margin)
	m.within = sorted.upTo(m.upper)[len(sorted.below(m.lower)):]
	m.heaped = sorted.heapedIn(m.lower, m.upper)
	return m, nil
}

// slope estimates s by how far a domain's rate P moves as the median crosses its interval. That needs no bandwidth,
// and is rightly zero for a median that is held in a heap.
//
// Near a heap the rate moves by jumps, and an interval must reach the other side of one. The first 2P of the slope
// only cancels the error at a fixed line, since that is its regression on the error of F(M), so a jump adds to 2P.
func (p poverty) slope(domain incomes, weights []float64, median medianEstimate) float64 {
	if median.margin == 0 || len(domain) == 0 {
		return 0
	}
	population, _ := domain.totals(weights)
	rate := func(median float64) float64 {
		poor, _ := domain.below(p.line(median)).totals(weights)
		return poor / population
	}
	slope := (rate(median.upper) - rate(median.lower)) / (2 * median.margin)
	if slope > 0 && (median.heaped || domain.heapedIn(p.line(median.lower), p.line(median.upper))) {
		jump := p.largestJump(domain, weights, median.within) / population
		return max(slope, 2*rate(median.value)+jump/median.margin)
	}
	return slope
}

// largestJump is the most weight that becomes poor as the median moves from one of some values to the next.
func (p poverty) largestJump(domain incomes, weights []float64, medians incomes) (largest float64) {
	for i := 1; i < len(medians); i++ {
		already := len(domain.below(p.line(medians[i-1].value)))
		jump, _ := domain.below(p.line(medians[i].value))[already:].totals(weights)
		largest = max(largest, jump)
	}
	return largest
}

// allowForLine takes from each domain's rate its slope times the error of the whole population's F(M).
func allowForLine(rate, cumulative *Linear, slopes []float64) {
	term, ofMedian, domainOf := &rate.Terms[0], cumulative.Terms[0], rate.Rows.Of
	for d, members := range frame.RowsOf(domainOf, len(slopes)) {
		for _, row := range members {
			term.Influence[row] -= slopes[d] * ofMedian.Influence[row]
		}
	}
	if !rate.Rows.Whole {
		term.Indirect = func(domain int, z []float64) {
			for row, d := range domainOf {
				if int(d) != domain {
					z[row] -= slopes[domain] * ofMedian.Influence[row]
				}
			}
		}
	}
	atFixedLine := *rate
	rate.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		values, err := reweighFirstTerms(ctx, []*Linear{&atFixedLine, cumulative}, weights)
		if err != nil {
			return nil, err
		}
		for d, slope := range slopes {
			values[0][d] -= slope * (values[1][0] - ofMedian.Values[0])
		}
		return values[:1], nil
	}
}
