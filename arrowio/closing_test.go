package arrowio

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestColumnsOutliveTheirClosedFile(t *testing.T) {
	sizes := []int{3, largestHeld / 12}
	if runtime.GOOS == "windows" {
		sizes = sizes[:1]
	}
	for _, rows := range sizes {
		values := slices.Repeat([]float64{1.234567}, rows)
		data, err := NewTable(Floats("x", values), Floats("y", values))
		check.OK(t, err)
		for _, name := range []string{"d.csv", "d.dta", "d.arrow"} {
			path := filepath.Join(t.TempDir(), name)
			check.OK(t, data.Save(t.Context(), path, SaveOptions{}))
			opened, err := Open(t.Context(), path)
			check.OK(t, err)
			check.OK(t, opened.Close())
			check.OK(t, os.Remove(path))
			runtime.GC()
			y, err := opened.Column("y")
			check.OK(t, err)
			if !slices.Equal(y.Values(), values) {
				t.Errorf("%s of %d rows has other values", name, rows)
			}
		}
	}
}
