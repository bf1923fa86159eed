package arrowio

import (
	"bytes"
	"math"
	"testing"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
)

var nan = math.NaN()

// openBytes reads a file's content without the disk.
func openBytes(t testing.TB, name string, content []byte) (*Table, error) {
	t.Helper()
	return outerTable(read(t.Context(), format.Input{Path: name, Content: bytes.NewReader(content)}))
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

func labels(c *Column) []string { return formattest.Labels(c.inner()) }
