package holdout

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/check"
)

// A member who was left showing would give the rent away, and its score would be zero, not σ/√π.
func TestASharedVariableIsHiddenByWholeClusters(t *testing.T) {
	const households, size = 400, 3
	r := rand.New(rand.NewPCG(1, 1))
	own := generate(households, func(int) float64 { return r.NormFloat64() })
	table := tableOf(t,
		arrowio.Floats("hh", generate(households*size, func(row int) float64 { return float64(row % households) })),
		arrowio.Floats("rent", generate(households*size, func(row int) float64 { return own[row%households] })))
	result := run(t, table, impute.Plan{Cluster: []string{"hh"}}, Options{Seed: 1})
	if len(result.Variables) != 1 || result.Variables[0].Cells != households {
		t.Fatalf("scored %+v", result.Variables)
	}
	check.Within(t, "CRPS", result.Variables[0].Score, 1/math.Sqrt(math.Pi), 0.08)
}
