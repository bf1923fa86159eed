package models

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The determined columns fall in each place of a four, side by side, and at the end.
func TestFactorByFoursMatchesOneAtATime(t *testing.T) {
	const rows, width = 200, 75
	determined := []int{5, 33, 35, 38, 42, 43, 52, 74}
	r := rand.New(rand.NewPCG(1, 2))
	columns, candidates := make([][]float64, width), make([]int, width)
	for j := range columns {
		columns[j], candidates[j] = make([]float64, rows), j
		for i := range rows {
			columns[j][i] = r.NormFloat64()
		}
		if slices.Contains(determined, j) {
			floats.AddScaledTo(columns[j], columns[j-1], 0.3, columns[2])
		}
	}
	products := func(i, j int) float64 { return floats.Dot(columns[i], columns[j]) }
	got, want := newFactorByFours(products, candidates), newFactor(products, candidates)
	if len(got.columns) != width-len(determined) || !slices.Equal(got.columns, want.columns) {
		t.Fatalf("kept %v, want %v", got.columns, want.columns)
	}
	for i, row := range got.inverse {
		if !floats.EqualApprox(row, want.inverse[i], 1e-13) {
			t.Fatalf("row %d of the inverse is %v, want %v", i, row, want.inverse[i])
		}
	}
	if math.Abs(got.worstRatio-want.worstRatio) > 1e-13 {
		t.Errorf("the worst ratio is %v, want %v", got.worstRatio, want.worstRatio)
	}
}
