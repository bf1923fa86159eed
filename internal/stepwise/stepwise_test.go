package stepwise

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/models"
)

func TestSignalIsFoundAmongMoreColumnsThanRows(t *testing.T) {
	const n = 120
	r := rand.New(rand.NewPCG(1, 1))
	candidates, y, rows := make([]Candidate, 1000), make([]float64, n), make([]int32, n)
	for j := range candidates {
		values := make([]float64, n)
		for i := range values {
			if values[i], rows[i] = r.NormFloat64(), int32(i); j == 5 || j == 900 {
				y[i] += values[i] + r.NormFloat64()/2
			}
		}
		candidates[j].Terms = []models.Term{{Names: []string{"x"}, Values: values}}
	}
	candidates[6], candidates[400].Forced = candidates[5], true
	chosen, err := Select(t.Context(), n, rows, models.Term{Names: []string{"y"}, Values: y}, candidates, 40, 1)
	check.OK(t, err)
	if chosen[5] == chosen[6] || !chosen[900] || !chosen[400] {
		t.Errorf("the twins: %v and %v; the other signal: %v; the forced one: %v", chosen[5], chosen[6], chosen[900], chosen[400])
	}
	// Each noise column passes the threshold about once in 10,000.
	if count := len(slices.DeleteFunc(chosen, func(c bool) bool { return !c })); count > 5 {
		t.Errorf("%d columns were chosen", count)
	}
}
