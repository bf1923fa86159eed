// The second reader is slow to compile, so it is left out under the race detector.
//go:build !race

package impute

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/xitongsys/parquet-go-source/local"
	"github.com/xitongsys/parquet-go/reader"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// TestAnotherImplementationReadsARelease covers both chunks copied from Parquet
// and chunks encoded from CSV.
func TestAnotherImplementationReadsARelease(t *testing.T) {
	for input, variables := range map[string][]Variable{
		"nhanes.parquet": {{Name: "HI_CHOL", Predictors: "agecat"}},
		"households.csv": {{Name: "income", Predictors: "age"}, {Name: "tenure", Predictors: "age"}},
	} {
		for _, kind := range []release.Kind{release.Multiple, release.Mean} {
			made, dir := mustRun(t, open(t, input), Plan{Kind: kind, Variables: variables}), t.TempDir()
			check.OK(t, made.Write(t.Context(), dir, release.WriteOptions{}))
			want, err := made.Table(t.Context(), made.Manifest.M)
			check.OK(t, err)
			compareWithSecondReader(t, filepath.Join(dir, fmt.Sprintf("imputation-%03d.parquet", made.Manifest.M)), want)
		}
	}
}

func compareWithSecondReader(t *testing.T, path string, want *arrowio.Table) {
	t.Helper()
	file, err := local.NewLocalFileReader(path)
	check.OK(t, err)
	defer file.Close()
	second, err := reader.NewParquetColumnReader(file, 1)
	check.OK(t, err)
	defer second.ReadStop()
	if int(second.GetNumRows()) != want.Rows() || len(second.SchemaHandler.ValueColumns) != len(want.Names()) {
		t.Fatalf("%d rows of %q", second.GetNumRows(), second.SchemaHandler.ValueColumns)
	}
	for j, name := range want.Names() {
		column, err := want.Column(name)
		check.OK(t, err)
		cells, _, _, err := second.ReadColumnByIndex(int64(j), int64(want.Rows()))
		check.OK(t, err)
		if got := second.SchemaHandler.GetExName(j + 1); got != name || len(cells) != want.Rows() {
			t.Fatalf("column %d is %s with %d cells, want %s", j, got, len(cells), name)
		}
		for row, value := range column.Values() {
			var same bool
			switch cell := cells[row].(type) {
			case nil:
				same = math.IsNaN(value)
			case float64:
				same = math.Float64bits(cell) == math.Float64bits(value)
			default:
				same = fmt.Sprint(cell) == column.Label(value)
			}
			if !same {
				t.Fatalf("%s, row %d: got %v, want %s", name, row+1, cells[row], column.Label(value))
			}
		}
	}
}
