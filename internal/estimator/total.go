package estimator

import (
	"context"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

var totalOf = Descriptor{
	Name: "total", Usage: "total(y)", Arguments: 1,
	Classes: EachCategory, Means: LinearInMeans, Smooth: true, Streams: true, Extensive: true,
	bind: func(st *Statistic) (Estimator, error) { return total{st.Args[0]}, nil },
}

// total is the Horvitz–Thompson total Σwy, with influence wy. Of categories, it is the count of each.
type total struct{ y *formula.Expr }

func (t total) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	kind, err := s.kindOf(t.y)
	if err != nil {
		return nil, err
	}
	classes := kind == frame.Categories
	ys, err := s.numbersOrClasses(t.y, classes, rows)
	if err != nil {
		return nil, err
	}
	l := &Linear{Terms: make([]Term, len(ys)), Rows: rows, Classes: classes}
	for k, y := range ys {
		l.Terms[k] = totalTerm(s, y, rows)
	}
	l.nameTerms(TermOf(t.y), ys)
	if s.Reweighing {
		l.Reweigh = func(_ context.Context, weights []float64) ([][]float64, error) {
			return totalsOfEach(weights, ys, rows), nil
		}
	}
	return l, nil
}

func totalTerm(s *Sample, y variate, rows *Rows) Term {
	term := Term{Values: s.totals(s.Weights, y.Values, rows), Influence: s.Workspace.zeros()}
	for row, d := range rows.Of {
		if d >= 0 {
			term.Influence[row] = s.Weights[row] * y.Values[row]
		}
	}
	term.Sensitivity.Add(y.Slopes, rows.orZero(func(_, row int32) float64 { return s.Weights[row] }))
	return term
}

func totalsOfEach(weights []float64, ys []variate, rows *Rows) [][]float64 {
	totals := make([][]float64, len(ys))
	for k, y := range ys {
		totals[k] = sumByDomain(weights, y.Values, rows)
	}
	return totals
}

// nameTerms names each term by the variable, and the class of its variate if it has one.
func (l *Linear) nameTerms(variable string, ys []variate) {
	for k, y := range ys {
		l.Terms[k].TermName = TermName{Name: variable + y.Class, Group: variable, Rank: y.Rank}
	}
}
