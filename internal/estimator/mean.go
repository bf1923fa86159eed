package estimator

import (
	"context"

	"github.com/mi/mi/internal/formula"
)

var meanOf = Descriptor{
	Name: "mean", Usage: "mean(y)", Arguments: 1,
	Means: LinearInMeans, Smooth: true, Streams: true,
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
	}
	return l
}
