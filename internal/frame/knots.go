package frame

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
)

// Coefficients of a spline can be pooled only if they are of one basis. So its knots are placed once, by
// PlaceKnots or WriteKnots, and never follow the rows that a matrix happens to be built on.

const mostSplineColumns = 100

// IsSpline reports whether a model's variable is ns(x, ...).
func IsSpline(e *formula.Expr) bool { return e.Is(formula.Call, "ns") }

// splineCall is the arguments of ns(). The knots that it does not give are nil.
type splineCall struct {
	*formula.Expr
	df                 int
	interior, boundary []float64
}

func parseSpline(e *formula.Expr) (s splineCall, err error) {
	s.Expr = e
	args, err := matchArguments(e, 2, "df", "knots", "Boundary.knots")
	if err != nil {
		return s, err
	}
	if s.interior, err = args.sortedNumbers("knots"); err != nil {
		return s, err
	}
	if s.boundary, err = args.sortedNumbers("Boundary.knots"); err != nil {
		return s, err
	}
	if s.df, err = args.count("df", len(s.interior)+1, mostSplineColumns); err != nil {
		return s, err
	}
	switch {
	case args["df"] == nil && args["knots"] == nil:
		return s, e.Errorf("ns() needs its number of columns or its knots, as in ns(x, 3) or ns(x, knots = c(40, 65))")
	case s.interior != nil && s.df != len(s.interior)+1:
		return s, e.Errorf("%d knot(s) give %d columns, not %d; leave out df", len(s.interior), len(s.interior)+1, s.df)
	case args["Boundary.knots"] != nil && len(s.boundary) != 2:
		return s, args["Boundary.knots"].Errorf("Boundary.knots takes two numbers, as in c(18, 80)")
	}
	return s, nil
}

// needsData reports whether any knots are left to the data.
func (s splineCall) needsData() bool { return s.boundary == nil || len(s.interior) < s.df-1 }

// knots returns them all in order, the boundary's first and last. As in R, those that are not given are at
// the range of the values, and at equally spaced quantiles, without weights, of the sorted values
// within the boundary.
func (s splineCall) knots(values []float64) ([]float64, error) {
	if s.needsData() {
		values = slices.DeleteFunc(values, func(value float64) bool {
			return s.boundary != nil && (value < s.boundary[0] || value > s.boundary[1])
		})
		if len(values) == 0 || values[0] == values[len(values)-1] {
			return nil, s.Locate(fault.New(fault.InvalidData, "",
				"%s does not vary in the rows that are used, so it has no spline; leave it out", s.Args[0]))
		}
	}
	if s.boundary == nil {
		s.boundary = []float64{values[0], values[len(values)-1]}
	}
	if s.interior == nil {
		s.interior = quantileKnots(values, s.df, s.boundary)
	}
	knots := slices.Concat(s.boundary[:1], s.interior, s.boundary[1:])
	last := len(knots) - 1
	if !(knots[0] < knots[1] && knots[last-1] < knots[last] && IsFinite(knots[last]-knots[0])) {
		return nil, s.Locate(fault.New(fault.InvalidData, "",
			"the knots %v are not all inside the boundary, %v to %v; give knots that are", s.interior, knots[0], knots[last]))
	}
	return knots, nil
}

// quantileKnots divides sorted values into equal parts, by Hyndman and Fan's (1996) definition 7. A knot that ties
// put on the boundary would leave the basis short of rank, so it is moved an eighth of the way to the next.
func quantileKnots(sorted []float64, parts int, boundary []float64) []float64 {
	knots := make([]float64, parts-1)
	for k := range knots {
		whole, fraction := math.Modf(float64((len(sorted)-1)*(k+1)) / float64(parts))
		below, above := sorted[int(whole)], sorted[int(whole)+1]
		knots[k] = below + fraction*(above-below)
	}
	inside := slices.DeleteFunc(slices.Clone(knots), func(knot float64) bool { return slices.Contains(boundary, knot) })
	for k, knot := range knots {
		switch {
		case len(inside) == 0:
		case knot == boundary[0]:
			knots[k] += (inside[0] - knot) / 8
		case knot == boundary[1]:
			knots[k] -= (knot - inside[len(inside)-1]) / 8
		}
	}
	return knots
}

// knotsOf returns a spline's knots if they have been placed, or are written out.
func knotsOf(e *formula.Expr) ([]float64, error) {
	if e.Knots != nil {
		return e.Knots, nil
	}
	s, err := parseSpline(e)
	if err != nil {
		return nil, err
	}
	if s.needsData() {
		return nil, e.Locate(fault.New(fault.Unsupported, "",
			"a spline's knots cannot be taken from the data here; write out knots and Boundary.knots"))
	}
	return s.knots(nil)
}

// PlaceKnots sets the Knots of a spline from the rows that meet some conditions. A nil condition is always met.
func PlaceKnots(table *arrowio.Table, spline *formula.Expr, conditions ...*formula.Expr) error {
	s, err := parseSpline(spline)
	if err != nil {
		return err
	}
	values, err := s.sample(table, conditions)
	if err != nil {
		return err
	}
	spline.Knots, err = s.knots(values)
	return err
}

// sample returns the finite values of the spline's variable in order, if its knots need them. It reads a chunk at a time.
func (s splineCall) sample(table *arrowio.Table, conditions []*formula.Expr) (values []float64, err error) {
	for i := 0; s.needsData() && i < table.Chunks(); i++ {
		chunk := table
		if table.Chunks() > 1 {
			if chunk, err = table.Chunk(i); err != nil {
				return nil, err
			}
		}
		more, err := valuesWhere(chunk, s.Args[0], conditions)
		if err != nil {
			return nil, err
		}
		values = append(values, slices.DeleteFunc(more, func(value float64) bool { return !IsFinite(value) })...)
	}
	slices.Sort(values)
	return values, nil
}

// valuesWhere evaluates e, which is NaN where a condition is not met.
func valuesWhere(table *arrowio.Table, e *formula.Expr, conditions []*formula.Expr) ([]float64, error) {
	values, err := EvalNumbers(table, e)
	if err != nil {
		return nil, err
	}
	values = slices.Clone(values)
	for _, condition := range conditions {
		if condition == nil {
			continue
		}
		met, err := EvalCondition(table, condition)
		if err != nil {
			return nil, err
		}
		for row := range values {
			if met[row] != 1 {
				values[row] = math.NaN()
			}
		}
	}
	return values, nil
}

// WriteKnots rewrites each spline within e with the knots that a table gives it, so that the text of e
// means the same on any rows.
func WriteKnots(table *arrowio.Table, e *formula.Expr) error {
	return writeKnots(table, e, func(sorted []float64) []float64 { return sorted })
}

// WriteCoarseKnots is WriteKnots for a formula that must show no respondent's value, least of all the extremes.
func WriteCoarseKnots(table *arrowio.Table, e *formula.Expr) error {
	return writeKnots(table, e, coarsened)
}

// coarsened draws the twentieth of the values at each end, and at least three, in to the rest, and rounds all to a
// power of ten that is between a hundredth and a tenth of the range left.
func coarsened(sorted []float64) []float64 {
	tail := max(len(sorted)/20, 3)
	if len(sorted) <= 2*tail || sorted[tail] == sorted[len(sorted)-1-tail] {
		return nil
	}
	low, high := sorted[tail], sorted[len(sorted)-1-tail]
	decimals := 1 - int(math.Floor(math.Log10(high-low)))
	return apply(sorted, func(value float64) float64 { return scalar.Round(min(max(value, low), high), decimals) })
}

func writeKnots(table *arrowio.Table, e *formula.Expr, prepare func(sorted []float64) []float64) error {
	for _, spline := range e.Calls("ns") {
		s, err := parseSpline(spline)
		if err != nil {
			return err
		}
		values, err := s.sample(table, nil)
		if err != nil {
			return err
		}
		knots, err := s.knots(prepare(values))
		if err != nil {
			return err
		}
		last := len(knots) - 1
		spline.Args = []*formula.Expr{
			spline.Args[0], numberList("knots", knots[1:last]...), numberList("Boundary.knots", knots[0], knots[last]),
		}
	}
	return nil
}

// numberList returns the argument keyword = c(...). Its numbers print with every digit.
func numberList(keyword string, numbers ...float64) *formula.Expr {
	list := &formula.Expr{Kind: formula.Call, Word: "c", Keyword: keyword}
	for _, number := range numbers {
		list.Args = append(list.Args, &formula.Expr{Kind: formula.Number, Value: number})
	}
	return list
}
