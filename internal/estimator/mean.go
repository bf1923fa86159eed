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
	var filled [][]int32 // each block's rows, which are in order, from the one in hand
	for _, partials := range y.Slopes {
		filled = append(filled, partials.Block.Rows)
	}
	for row, value := range y.Values {
		if value*(1-value) == 0 || math.IsNaN(value) { // One test for both, or it would be mispredicted.
			continue
		}
		if !(value > 0 && value < 1) {
			return false
		}
		for i, rows := range filled {
			for len(rows) > 0 && int(rows[0]) < row {
				rows = rows[1:]
			}
			filled[i] = rows
		}
		if !slices.ContainsFunc(filled, func(rows []int32) bool { return len(rows) > 0 && int(rows[0]) == row }) {
			return false
		}
	}
	return true
}
