package estimator

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/formula"
)

const needsTwoRows = "a spread needs two rows, and an expression must stay in its functions' range"

var varOf = Descriptor{
	Name: "var", Usage: "var(y)", Arguments: 1, Undefined: needsTwoRows,
	Means: QuadraticInMeans, Smooth: true,
	bind: func(st *Statistic) (Estimator, error) { return spread{y: st.Args[0]}, nil },
}

var sdOf = Descriptor{
	Name: "sd", Usage: "sd(y)", Arguments: 1, Undefined: needsTwoRows,
	Means: QuadraticInMeans, Smooth: true,
	bind: func(st *Statistic) (Estimator, error) { return spread{y: st.Args[0], root: true}, nil },
}

// spread is the variance n/(n − 1) · Σw(y − ȳ)²/Σw, as in R's svyvar, or its square root. The number
// of rows n is taken as fixed.
type spread struct {
	y    *formula.Expr
	root bool
}

func (v spread) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	y, err := s.numbers(v.y, rows)
	if err != nil {
		return nil, err
	}
	n := s.Sizes(rows)
	return delta(s.Workspace, TermOf(v.y), func(d int, at, gradient []float64) float64 {
		gradient[0] = n[d] / (n[d] - 1)
		variance := gradient[0] * at[0]
		if !v.root || variance == 0 {
			return variance
		}
		gradient[0] /= 2 * math.Sqrt(variance)
		return math.Sqrt(variance)
	}, covariance(s, *y, *y, rows)), nil
}

// covariance linearizes the weighted mean of (x − x̄)(y − ȳ). The means are estimated too, but its
// derivative with respect to them is zero, so they add no influence.
func covariance(s *Sample, x, y variate, rows *Rows) *Linear {
	populations := s.Populations(rows)
	x = centre(s, x, populations, rows)
	y = centre(s, y, populations, rows)
	l := ratios(s, []variate{x.Times(y), x, y}, s.one(), rows)
	l.Terms = l.Terms[:1]

	// Under other weights the means do move, by the means of the centred variates.
	moments := l.Reweigh
	l.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		values, err := moments(ctx, weights)
		if err != nil {
			return nil, err
		}
		products, xMeans, yMeans := values[0], values[1], values[2]
		floats.Mul(xMeans, yMeans)
		floats.Sub(products, xMeans)
		return values[:1], nil
	}
	return l
}

// centre subtracts each domain's weighted mean.
func centre(s *Sample, y variate, populations []float64, rows *Rows) variate {
	totals := s.totals(s.Weights, y.Values, rows)
	centred := s.Workspace.zeros()
	for row, d := range rows.Of {
		if d >= 0 {
			centred[row] = y.Values[row] - totals[d]/populations[d]
		}
	}
	return variate{Values: centred, Slopes: y.Slopes}
}
