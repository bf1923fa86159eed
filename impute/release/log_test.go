package release

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestSplitRHatByHand(t *testing.T) {
	// Stretches (1, 3), (2, 4), (5, 7), (6, 8): W = 2, and the means 2, 3, 6, 7 have variance 17/3.
	chains := []Trace{{Means: []float64{99, 1, 3, 2, 4}}, {Means: []float64{-99, 5, 7, 6, 8}}}
	check.Near(t, "R-hat", splitRHat(chains, 2, func(t Trace) []float64 { return t.Means }), math.Sqrt(0.5+17.0/6), 1e-14)
}

func TestOnlySlowChainsWarn(t *testing.T) {
	const runs = 400
	r := rand.New(rand.NewPCG(1, 1))
	warned := func(memory float64) (share float64) {
		series := func() []float64 {
			values := []float64{r.NormFloat64()}
			for len(values) < 10 {
				values = append(values, memory*values[len(values)-1]+math.Sqrt(1-memory*memory)*r.NormFloat64())
			}
			return values
		}
		for range runs {
			logs := make([]Log, 20)
			for i := range logs {
				logs[i].Variables = []VariableLog{{Trace: &Trace{series(), series()}}}
			}
			share += float64(len(Manifest{M: len(logs), Iterations: 10, Variables: []Variable{{Name: "y"}}}.with(logs).Warnings)) / runs
		}
		return share
	}
	check.Within(t, "false alarms", warned(0.5), 0.01, 4*math.Sqrt(0.01/runs))
	check.Within(t, "alarms", warned(0.9), 1, 0.01)
}
