package disclosure_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/disclosure"
	"github.com/mi/mi/internal/check"
)

const rows = 400

func sample(seed uint64, shift float64) *arrowio.Table {
	r, y, g := rand.New(rand.NewPCG(seed, 1)), make([]float64, rows), make([]float64, rows)
	for i := range y {
		y[i], g[i] = shift+r.NormFloat64(), float64(r.IntN(4))
	}
	flags := slices.Repeat([]float64{1}, rows)
	table, _ := arrowio.NewTable(arrowio.Floats("y", y), arrowio.Categories("g", g, []string{"a", "b", "c", "d"}, false), arrowio.Booleans("y_imputed", flags), arrowio.Booleans("g_imputed", flags))
	return table
}

func assess(t *testing.T, original *arrowio.Table, file func(number int) *arrowio.Table) *disclosure.Assessment {
	t.Helper()
	source, err := release.New(
		release.Manifest{Kind: release.Partial, M: 5, R: 1, Rows: rows, Variables: []release.Variable{{Name: "y", Imputed: rows, Synthesized: true}, {Name: "g", Imputed: rows, Synthesized: true}}},
		func(_ context.Context, number int) (*arrowio.Table, release.Log, error) {
			return file(number), release.Log{}, nil
		})
	check.OK(t, err)
	a, err := disclosure.Assess(t.Context(), source, original, disclosure.Options{})
	check.OK(t, err)
	return a
}

func TestACopyIsAllUtilityAndAllRisk(t *testing.T) {
	a := assess(t, sample(0, 0), func(int) *arrowio.Table { return sample(0, 0) })
	check.Near(t, "overlap", a.MeanOverlap, 1, 1e-12)
	check.Within(t, "pMSE", a.PMSE, 0, 1e-20)
	check.Near(t, "replicated uniques", a.ReplicatedUniques, rows, 0)
	check.Near(t, "recovered", a.Recoveries[0].Recovered*a.Recoveries[1].Recovered, 1, 1e-12)
}

func TestIndependentSamplesAreAtTheNull(t *testing.T) {
	const trials, df = 100, 5
	var ratio, recovered float64
	for trial := range uint64(trials) {
		a := assess(t, sample(10*trial, 0), func(number int) *arrowio.Table { return sample(10*trial+uint64(number), 0) })
		ratio, recovered = ratio+a.PMSERatio/trials, recovered+a.Recoveries[1].Recovered/trials
		check.Near(t, "replicated uniques", a.ReplicatedUniques, 0, 0)
	}
	check.Within(t, "pMSE ratio", ratio, 1, 4*math.Sqrt(2.0/df/trials))
	check.Within(t, "recovered", recovered, 0.25, 4*math.Sqrt(0.25*0.75/rows/trials))
	if a := assess(t, sample(0, 1), func(number int) *arrowio.Table { return sample(uint64(number), 0) }); a.Overlaps[0].Overlap != 0 || a.PMSERatio < 10 {
		t.Errorf("a shift of one SD gives %+v", a)
	}
}
