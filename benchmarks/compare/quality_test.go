package main

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

func TestOnlyHiddenCellsAreScored(t *testing.T) {
	nan := math.NaN()
	truth := arrowio.Categories("g", []float64{0, 1, nan}, []string{"a", "b"}, false)
	hidden, err := arrowio.NewTable(truth.WithValues([]float64{0, nan, nan}))
	check.OK(t, err)
	// The levels are in the other order. The second row's draws are b, b, b, a, a.
	draws := []float64{0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1}
	stack, err := arrowio.NewTable(arrowio.Categories("g", draws, []string{"b", "a"}, false))
	check.OK(t, err)
	got, err := scoreCells(truth, hidden, stack)
	check.OK(t, err)
	for row, want := range []float64{0, 2.0/5 - 6.0/20, 0} {
		check.Within(t, "score", got[row], want, 1e-12)
	}
}

func TestTheJackknifeGivesTheSpreadOfTheRatio(t *testing.T) {
	const trials = 2000
	r := rand.New(rand.NewPCG(1, 1))
	var ratios, variances []float64
	for range trials {
		own, reference := make(scores, 3), make(scores, 3)
		for j := range own {
			for g := range jackknifeGroups {
				shared := r.ExpFloat64()
				own[j][g] = 2 * (shared + r.Float64())
				reference[j][g] = shared + r.Float64()
			}
		}
		ratio, se := logRatio(own, reference)
		ratios = append(ratios, ratio)
		variances = append(variances, se*se)
	}
	mean, sd := stat.MeanStdDev(ratios, nil)
	check.Within(t, "log ratio", mean, math.Ln2, 4*sd/math.Sqrt(trials))
	check.Within(t, "SE/SD", math.Sqrt(stat.Mean(variances, nil))/sd, 1, 4/math.Sqrt(2*trials))
}
