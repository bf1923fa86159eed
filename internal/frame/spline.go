package frame

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// order is that of a cubic spline: its degree plus one, and the number of B-splines that are not zero at a point.
const order = 4

// naturalSpline is the basis of R's splines::ns: cubic between the knots, and linear beyond the boundary.
// Its columns are combinations of the B-splines on the knots, less the first, which an intercept stands for.
type naturalSpline struct {
	knots   []float64   // with each boundary knot repeated to the order
	weights [][]float64 // of the B-splines, for each column
}

// newNaturalSpline finds the combinations whose second derivative is zero at both boundary knots. They are the
// later columns of Q in a Householder QR of those two constraints, which settles their signs and their rotation.
func newNaturalSpline(knots []float64) naturalSpline {
	low, high := knots[0], knots[len(knots)-1]
	s := naturalSpline{knots: slices.Concat([]float64{low, low, low}, knots, []float64{high, high, high})}
	count := len(s.knots) - order
	curvature := func(x float64) []float64 {
		all := make([]float64, count)
		first, values := s.bSplines(x, 2)
		copy(all[first:], values[:])
		return all
	}
	left, right := curvature(low), curvature(high)
	first := newReflection(left[1:])
	first.apply(right[1:])
	second := newReflection(right[2:])
	for j := 3; j < count; j++ {
		weights := make([]float64, count)
		weights[j] = 1
		second.apply(weights[2:])
		first.apply(weights[1:])
		s.weights = append(s.weights, weights)
	}
	return s
}

// reflection is the vector v of a Householder matrix I − vv'/v₁.
type reflection []float64

// newReflection returns the one that takes x to the first axis.
func newReflection(x []float64) reflection {
	length := floats.Norm(x, 2)
	if x[0] < 0 {
		length = -length
	}
	v := floats.ScaleTo(make([]float64, len(x)), 1/length, x)
	v[0]++
	return v
}

func (v reflection) apply(x []float64) { floats.AddScaled(x, -floats.Dot(v, x)/v[0], v) }

// bSplines returns a derivative of the B-splines that are not zero at x, and the position of the first, by the
// recurrences of de Boor (1972). x must be within the boundary.
func (s naturalSpline) bSplines(x float64, derivative int) (first int, values [order]float64) {
	t := s.knots
	interior := t[order : len(t)-order]
	first = sort.Search(len(interior), func(k int) bool { return interior[k] > x })
	span := first + order - 1
	values[0] = 1
	for degree := 1; degree < order; degree++ {
		carried := 0.0
		for k := range degree {
			from, to := t[span+k+1-degree], t[span+k+1]
			falling, rising := to-x, x-from
			if degree >= order-derivative {
				falling, rising = -float64(degree), float64(degree)
			}
			share := values[k] / (to - from)
			values[k] = carried + falling*share
			carried = rising * share
		}
		values[degree] = carried
	}
	return first, values
}

// columns evaluates the basis. It is NaN where x is.
func (s naturalSpline) columns(xs []float64) [][]float64 {
	columns := make([][]float64, len(s.weights))
	for j := range columns {
		columns[j] = make([]float64, len(xs))
	}
	for row, x := range xs {
		nearest := min(max(x, s.knots[0]), s.knots[len(s.knots)-1])
		first, values := s.bSplines(nearest, 0)
		if math.Abs(x-nearest) > 0 {
			_, slopes := s.bSplines(nearest, 1)
			for k, slope := range slopes {
				values[k] += (x - nearest) * slope
			}
		}
		for j, weights := range s.weights {
			w := weights[first:][:order]
			columns[j][row] = w[0]*values[0] + w[1]*values[1] + w[2]*values[2] + w[3]*values[3]
		}
	}
	return columns
}
