package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// covariance linearizes the weighted mean of (x − x̄)(y − ȳ). The means are
// estimated too, but that has no first-order effect.
func (s *sample) covariance(x, y argument, rows *membership) *linear {
	population := s.totals(s.weights, s.ones, rows)
	deviations := func(a argument) argument {
		means, centred := s.totals(s.weights, a.values, rows), s.column()
		for row, d := range rows.of {
			if d >= 0 {
				centred[row] = a.values[row] - means[d]/population[d]
			}
		}
		return argument{values: centred, slopes: a.slopes}
	}
	x, y = deviations(x), deviations(y)
	l := s.linearizeTotals([]argument{x.times(y), x, y}, &argument{values: s.ones}, rows)
	l.terms = l.terms[:1]
	moments := l.reweigh
	l.reweigh = func(weights []float64) ([][]float64, error) {
		values, err := moments(weights)
		floats.Sub(values[0], floats.MulTo(values[1], values[1], values[2]))
		return values[:1], err
	}
	return l
}

// linearizeVariance serves var and sd. Like R's svyvar, it has the factor n/(n − 1).
func linearizeVariance(s *sample, st *statistic, rows *membership) (*linear, error) {
	y, err := s.evaluate(st.args[0], asNumbers, rows)
	if err != nil {
		return nil, err
	}
	sizes := s.size(rows)
	return s.combined(st.term, func(d int, at, gradient []float64) float64 {
		gradient[0] = sizes[d] / (sizes[d] - 1)
		variance := gradient[0] * at[0]
		if st.call.Word == "var" || variance == 0 {
			return variance
		}
		gradient[0] /= 2 * math.Sqrt(variance)
		return math.Sqrt(variance)
	}, s.covariance(y[0], y[0], rows)), nil
}

func linearizeCorrelation(s *sample, st *statistic, rows *membership) (*linear, error) {
	x, err := s.evaluate(st.args[0], asNumbers, rows)
	if err != nil {
		return nil, err
	}
	y, err := s.evaluate(st.args[1], asNumbers, rows)
	if err != nil {
		return nil, err
	}
	l := s.combined(termOf(st.args[0])+":"+termOf(st.args[1]), func(_ int, at, gradient []float64) float64 {
		gradient[0] = 1 / math.Sqrt(at[1]) / math.Sqrt(at[2])
		r := at[0] * gradient[0]
		gradient[1], gradient[2] = -r/(2*at[1]), -r/(2*at[2])
		return min(max(r, -1), 1)
	}, s.covariance(x[0], y[0], rows), s.covariance(x[0], x[0], rows), s.covariance(y[0], y[0], rows))
	l.scale = ScaleCorrelation
	return l, nil
}
