package impute

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/check"
)

// takeAsLarge has every table treated as a large one until the test ends.
func takeAsLarge(t *testing.T) {
	t.Helper()
	usual := memory.Large
	memory.Large = memory.Size{}
	t.Cleanup(func() { memory.Large = usual })
}

// oneFactor has correlated normal variables, each with a tenth missing.
func oneFactor(t *testing.T, rows, variables int) *arrowio.Table {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	common := normals(r, rows)
	columns := make([]*arrowio.Column, variables)
	for j := range columns {
		values := generate(rows, func(i int) float64 { return 0.6*common[i] + 0.8*r.NormFloat64() })
		columns[j] = arrowio.Floats(fmt.Sprint("y", j), hidden(values, atRandom(r, 0.1)))
	}
	return tableOf(t, columns...)
}

func liveBytes() float64 {
	runtime.GC()
	runtime.GC() // The second empties the pools.
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// writtenFiles returns the content of each of a release's files, by name.
func writtenFiles(t *testing.T, table *arrowio.Table, plan Plan) map[string]string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "release")
	check.OK(t, mustRun(t, table, plan).Write(t.Context(), dir, release.WriteOptions{}))
	entries, err := os.ReadDir(dir)
	check.OK(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		check.OK(t, err)
		files[entry.Name()] = string(content)
	}
	return files
}

func TestSavingMemoryChangesNoByte(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	panel := newSeries(r, 80, 4)
	_, amounts := incomes(t, 1, 300, 0.2)
	_, withCurve := curved(t, 400, 1, 0)
	gated := []Variable{{Name: "y1", Universe: "y0 > 0"}, {Name: "twice", Derive: "2 * y2"}}
	for name, c := range map[string]struct {
		table *arrowio.Table
		plan  Plan
	}{
		"blocks":      {bodies(t, 300), Plan{M: 2}},
		"outcome":     {withCurve, Plan{M: 2}},
		"linear":      {open(t, "households.csv"), Plan{M: 2, Iterations: 2, Defaults: DefaultsLinear}},
		"universe":    {oneFactor(t, 300, 4), Plan{M: 2, Variables: gated, ImputeRest: true}},
		"nested":      {oneFactor(t, 300, 3), Plan{Kind: release.Nested, M: 2, R: 2, FirstStage: []string{"y0"}}},
		"compatible":  {oneFactor(t, 300, 3), Plan{M: 2, Compatible: []string{"lm(y0 ~ y1*y2)"}}},
		"synthetic":   {oneFactor(t, 300, 3), Plan{Kind: release.Partial, M: 2, R: 2, Replace: []string{"y0"}}},
		"constraints": {amounts, Plan{M: 2, Constraints: []string{balance}}},
		"panel":       {panel.table(t, panel.withDropout(r)), panelPlan()},
	} {
		t.Run(name, func(t *testing.T) {
			usual := writtenFiles(t, c.table, c.plan)
			takeAsLarge(t)
			if !maps.Equal(writtenFiles(t, c.table, c.plan), usual) {
				t.Error("the releases differ")
			}
		})
	}
}

// Beside the input, a chain needs 8 bytes a cell for its values and 5 for the lists of rows. A finished
// table needs only its drawn tenth.
func TestALargeTableIsCopiedOnce(t *testing.T) {
	const rows, variables = 40_000, 12
	takeAsLarge(t)
	table := oneFactor(t, rows, variables)
	before, most := liveBytes(), 0.0
	perCell := func() float64 { return (liveBytes() - before) / (rows * variables) }
	options := Options{Threads: 1, Progress: func(done, _ int) {
		if done%variables == 0 {
			most = max(most, perCell())
		}
	}}
	made, err := Run(t.Context(), table, Plan{M: 2, Iterations: 1}, options)
	check.OK(t, err)
	first, err := made.Table(t.Context(), 1)
	check.OK(t, err)
	second, err := made.Table(t.Context(), 2)
	check.OK(t, err)
	if most < 13 || most > 17 {
		t.Errorf("%.1f bytes a cell are held while a chain runs, not 13 to 17", most)
	}
	if held := perCell(); held > 9 {
		t.Errorf("%.1f bytes a cell are held for two finished tables, not at most 9", held)
	}
	runtime.KeepAlive([]*arrowio.Table{table, first, second})
	runtime.KeepAlive(made)
}

func TestTheEstimateCountsVariablesThatThePlanDoesNotName(t *testing.T) {
	table := oneFactor(t, 1000, 10)
	usual := memory.Limit
	t.Cleanup(func() { memory.Limit = usual })
	memory.Limit = func() int64 { return 200_000 } // The columns take 80,000.
	_, err := Run(t.Context(), table, Plan{M: 1}, Options{})
	if f, ok := errors.AsType[*fault.Error](err); !ok || f.Code != fault.OutOfMemory {
		t.Errorf("ten variables gave %v", err)
	}
	mustRun(t, table, Plan{M: 1, Variables: []Variable{{Name: "y0"}}})
}
