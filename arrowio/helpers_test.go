package arrowio

import (
	"bytes"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

var nan = math.NaN()

// openBytes reads a file's content without the disk.
func openBytes(t testing.TB, name string, content []byte) (*Table, error) {
	t.Helper()
	return ReadOptions{}.read(t.Context(), name, bytes.NewReader(content))
}

func mustOpen(t testing.TB, content []byte) *Table {
	t.Helper()
	table, err := openBytes(t, "data", content)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func mustWrite(t testing.TB, table *Table, format Format) []byte {
	t.Helper()
	var content bytes.Buffer
	if err := table.Write(t.Context(), &content, format); err != nil {
		t.Fatal(err)
	}
	return content.Bytes()
}

func mustColumn(t testing.TB, table *Table, name string) *Column {
	t.Helper()
	column, err := table.Column(name)
	if err != nil {
		t.Fatal(err)
	}
	return column
}

func sameValues(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool {
		return math.Float64bits(x) == math.Float64bits(y) || math.IsNaN(x) && math.IsNaN(y)
	})
}

func labels(c *Column) []string {
	texts := make([]string, c.Len())
	for row, value := range c.Values() {
		texts[row] = c.Label(value)
	}
	return texts
}

// conformanceFiles lists the files of apache/parquet-testing.
func conformanceFiles(t *testing.T) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(check.Shared(t, "parquet-testing"), "*.parquet"))
	check.OK(t, err)
	return paths
}
