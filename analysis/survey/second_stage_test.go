package survey

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

// The first stratum has one certain PSU of three SSUs, and the second has two PSUs. With replacement the
// variance is 3/2·(3² + 1² + 4²) from those SSUs, and (9 − 14)² from those PSUs.
func TestTwoStagesWithReplacement(t *testing.T) {
	const want = 39 + 25
	table, err := arrowio.NewTable(
		arrowio.Floats("h", []float64{1, 1, 1, 2, 2, 2, 2}), arrowio.Floats("psu", []float64{1, 1, 1, 1, 1, 2, 2}),
		arrowio.Floats("ssu", []float64{1, 2, 3, 1, 2, 1, 2}), arrowio.Floats("psus", []float64{1, 1, 1, 5, 5, 5, 5}),
		arrowio.Floats("ssus", []float64{6, 6, 6, 4, 4, 8, 8}))
	check.OK(t, err)
	design, err := New(t.Context(), table, Spec{Strata: "h", PSU: "psu", SSU: "ssu", FPC: "psus", SSUFPC: "ssus"})
	check.OK(t, err)
	z := []float64{1, 3, 8, 2, 7, 4, 10}
	check.Near(t, "variance", design.WithReplacement().Covariance([][]float64{z}, Domains{})[0].Matrix[0], want, 1e-12)

	random := rand.New(rand.NewPCG(1, 2))
	totals := make([]float64, 4000)
	for i := range totals {
		totals[i] = floats.Dot(design.Bootstrap(random), z)
	}
	check.Variance(t, "bootstrap", totals, want)
}
