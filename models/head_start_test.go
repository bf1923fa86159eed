package models

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/check"
)

// Half the cells of some predictors are redrawn between two fits, as in a chain.
func TestAHeadStartEndsAtTheModeOfTheNewData(t *testing.T) {
	const n, width = 1500, 45
	r := rand.New(rand.NewPCG(1, 1))
	columns := make([][]float64, width)
	for j := range columns {
		columns[j] = generate(n, func(int) float64 { return 5 + r.NormFloat64() })
	}
	y := classesOf(floats.SubTo(make([]float64, n), columns[0], columns[1]), r)
	x := matrixOf(t, columns...)
	options := Options{Ridge: append([]float64{0}, slices.Repeat([]float64{2}, width)...)}
	last, err := Fit(t.Context(), Multinomial, x, y, options)
	check.OK(t, err)
	if len(last.Coefficients) < manyParameters {
		t.Fatalf("%d parameters get no head start", len(last.Coefficients))
	}
	for _, column := range columns[1:20] {
		copy(column, generate(n/2, func(int) float64 { return 5 + r.NormFloat64() }))
	}
	exact, err := Fit(t.Context(), Multinomial, x, y, options)
	check.OK(t, err)

	options.Approximate, options.Start = true, last
	warm, err := Fit(t.Context(), Multinomial, x, y, options)
	check.OK(t, err)
	got, want := warm.Covariance(), exact.Covariance()
	for j := range want {
		check.Within(t, "coefficient", warm.Coefficients[j], exact.Coefficients[j], 0.005*math.Sqrt(want[j][j]))
		check.Near(t, "variance", got[j][j], want[j][j], 0.01)
	}
}

// A wrong guess at the curvature would only be slow, so no fit can show it.
func TestAnEarlierFitsInformationIsMovedToTheShiftedColumns(t *testing.T) {
	a, b, y := ridgeData(3)
	x := matrixOf(t, a, b)
	raw, err := Fit(t.Context(), Multinomial, x, y, Options{Ridge: testRidge})
	check.OK(t, err)
	n := &newton{problem: newProblem(t.Context(), x, y, Options{}), likelihood: likelihood{equations: 2, start: make([]float64, 6)}}
	n.setBasis(basis{columns: []int{0, 1, 2}, scales: raw.scales})
	f := n.factorOf(raw)

	floats.AddConst(-n.shifts[1], a)
	floats.AddConst(-n.shifts[2], b)
	shifted, err := Fit(t.Context(), Multinomial, x, y, Options{Ridge: testRidge})
	check.OK(t, err)
	got := outerSum(f.inverse, 6)
	for i, row := range shifted.Covariance() {
		for j, want := range row {
			check.Within(t, "Γ", got[i][j], want, 1e-8)
		}
	}
}
