// Package formattest has what the tests of every format need.
package formattest

import (
	"bytes"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// Open reads a file's content without the disk.
func Open(t testing.TB, f format.Format, content []byte) (*table.Table, error) {
	t.Helper()
	return f.Read(t.Context(), format.Input{Path: "data", Content: bytes.NewReader(content)})
}

// Read is Open for a file that must be readable.
func Read(t testing.TB, f format.Format, content []byte) *table.Table {
	t.Helper()
	data, err := Open(t, f, content)
	check.OK(t, err)
	return data
}

// Write returns a table as a file's content.
func Write(t testing.TB, f format.Format, data *table.Table) []byte {
	t.Helper()
	var content bytes.Buffer
	check.OK(t, f.Write(t.Context(), &content, data, format.WriteOptions{}))
	return content.Bytes()
}

// Column returns a column that must be readable.
func Column(t testing.TB, data *table.Table, name string) *table.Column {
	t.Helper()
	column, err := data.Column(name)
	check.OK(t, err)
	return column
}

// Labels returns each of a column's values as text.
func Labels(c *table.Column) []string {
	texts := make([]string, c.Len())
	for row, value := range c.Values() {
		texts[row] = c.Label(value)
	}
	return texts
}

// SameValues compares numbers bit for bit, but takes every NaN for the same.
func SameValues(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool {
		return math.Float64bits(x) == math.Float64bits(y) || math.IsNaN(x) && math.IsNaN(y)
	})
}

// Testdata returns a file in the repository's testdata.
func Testdata(t testing.TB, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(check.Testdata(name))
	check.OK(t, err)
	return content
}
