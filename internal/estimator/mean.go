package estimator

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/internal/formula"
)

var meanOf = Descriptor{
	Name: "mean", Usage: "mean(y)", Arguments: 1,
	Means: LinearInMeans, Smooth: true, Streams: true, Standardizes: true,
	bind: func(st *Statistic) (Estimator, error) { return mean{st.Args[0]}, nil },
}

// mean is Hájek's Σwy/Σw: a ratio, since the population's size is estimated too.
type mean struct{ y *formula.Expr }

func (m mean) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	ys, err := s.evaluate(m.y, asNumbers, rows)
	if err != nil {
		return nil, err
	}
	return means(s, TermOf(m.y), ys, rows), nil
}

// means linearizes the mean of each variate of a variable.
func means(s *Sample, variable string, ys []variate, rows *Rows) *Linear {
	l := ratios(s, ys, s.one(), rows)
	l.nameTerms(variable, ys)
	if ys[0].Indicator {
		l.Scale = Proportion
	} else {
		l.Binary = isBinary(ys[0])
	}
	return l
}

// isBinary reports whether every value is 0 or 1, but for those that are missing or are conditional means.
func isBinary(y variate) bool {
	values := y.Values
	if len(y.Slopes) > 0 {
		values = slices.Clone(values)
	}
	for _, partials := range y.Slopes {
		for _, row := range partials.Block.Rows {
			if values[row] > 0 && values[row] < 1 {
				values[row] = 0
			}
		}
	}
	return !slices.ContainsFunc(values, func(value float64) bool { return value != 0 && value != 1 && !math.IsNaN(value) })
}
