package estimator

import (
	"context"
	"math"

	"github.com/mi/mi/internal/formula"
)

var corOf = Descriptor{
	Name: "cor", Usage: "cor(x, y)", Arguments: 2,
	Undefined: "a correlation needs two variables that vary, and an expression must stay in its functions' range",
	Scale:     Correlation, Means: QuadraticInMeans, Smooth: true,
	bind: func(st *Statistic) (Estimator, error) { return correlation{st.Args[0], st.Args[1]}, nil },
}

// correlation is Pearson's r = s_xy/√(s_xx·s_yy), from weighted moments of the rows that have both.
type correlation struct{ x, y *formula.Expr }

func (c correlation) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	x, err := s.numbers(c.x, rows)
	if err != nil {
		return nil, err
	}
	y, err := s.numbers(c.y, rows)
	if err != nil {
		return nil, err
	}
	return delta(s.Workspace, TermOf(c.x)+":"+TermOf(c.y), pearson,
		covariance(s, *x, *y, rows), covariance(s, *x, *x, rows), covariance(s, *y, *y, rows)), nil
}

func pearson(_ int, at, gradient []float64) float64 {
	sxy, sxx, syy := at[0], at[1], at[2]
	gradient[0] = 1 / math.Sqrt(sxx) / math.Sqrt(syy)
	r := sxy * gradient[0]
	gradient[1] = -r / (2 * sxx)
	gradient[2] = -r / (2 * syy)
	return min(max(r, -1), 1)
}
