package arrowio

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet/file"
)

// openDuckDB opens something that testdata/scripts/duckdb_files.mjs wrote.
func openDuckDB(t *testing.T, name string) *Table {
	t.Helper()
	table, err := Open(t.Context(), filepath.Join("testdata", "duckdb", name))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = table.Close() })
	return table
}

func TestDirectoryHasTheSameValuesWholeOrInChunks(t *testing.T) {
	for dir, want := range map[string]string{
		"partitioned": "x,year,area\n1,2020,a/b c\n2,2020,a/b c\n3,2021,01\n4,,01\n",
		"wider":       "n,x,d\n1,2.0,1.5\n5000000000,2.5,12345.5\n",
	} {
		whole := openDuckDB(t, dir)
		chunked, err := FromChunks(whole.Rows(), whole.Chunks(), whole.Chunk)
		if err != nil {
			t.Fatal(err)
		}
		for _, table := range []*Table{whole, chunked} {
			got := string(mustWrite(t, mustOpen(t, mustWrite(t, table, Parquet)), CSV))
			if strings.ReplaceAll(got, `"`, "") != want {
				t.Errorf("%s: got\n%s", dir, got)
			}
		}
	}
}

func TestDirectoryKeepsUntouchedTypes(t *testing.T) {
	filled, err := openDuckDB(t, "types").With(Floats("x", []float64{4, 3, 2, 1}))
	if err != nil {
		t.Fatal(err)
	}
	content := mustWrite(t, filled, Parquet)
	got, err := file.NewParquetReader(strings.NewReader(string(content)))
	if err != nil {
		t.Fatal(err)
	}
	want, err := file.OpenParquetFile("testdata/duckdb/types/0.parquet", false)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = want.Close() }()
	if !got.MetaData().Schema.Equals(want.MetaData().Schema) {
		t.Errorf("got %s, want %s", got.MetaData().Schema, want.MetaData().Schema)
	}
	docs := labels(mustColumn(t, mustOpen(t, content), "doc"))
	if !slices.Equal(docs, []string{`{"a":0}`, `{"a":1}`, `{"a":2}`, `{"a":3}`}) {
		t.Errorf("got %q", docs)
	}
}

func wantMessage(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got %v, want a mention of %q", err, word)
		}
	}
}

func TestDirectoryRefusesTypesThatDoNotWiden(t *testing.T) {
	_, err := Open(t.Context(), "testdata/duckdb/clash")
	wantMessage(t, err, `"x"`, "int32", "0.parquet", "utf8", "1.parquet")
	_, err = openDuckDB(t, "inexact").Column("x")
	wantMessage(t, err, `"x"`, "0.parquet", "cannot hold")
}

func TestDirectoryRefusesFilesThatMayNotBelong(t *testing.T) {
	content := mustWrite(t, openDuckDB(t, "wider"), Parquet)
	for _, c := range []struct{ data, other, opened, want string }{
		{"a.parquet", "_delta_log/0.json", ".", "delta_scan"},
		{"y=1/a.parquet", "_delta_log/0.json", "y=1", "delta_scan"},
		{"data/a.parquet", "metadata/v1.metadata.json", ".", "iceberg_scan"},
		{"data/y=1/a.parquet", "metadata/v1.metadata.json", "data/y=1", "iceberg_scan"},
		{"a.parquet", ".hoodie/hoodie.properties", ".", "Hudi"},
		{"y=1/a.parquet", "all.parquet", ".", "same keys"},
		{"a.parquet", "old/a.parquet", ".", "not a partition"},
	} {
		dir := t.TempDir()
		for _, name := range []string{c.data, c.other} {
			path := filepath.Join(dir, name)
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)); err != nil {
				t.Fatal(err)
			}
		}
		_, err := Open(t.Context(), filepath.Join(dir, c.opened))
		wantMessage(t, err, c.want)
	}
}

func TestPartitionsThatAreSpelledApartStayApart(t *testing.T) {
	if got := typedKey([]string{"1.1", "1.10"}); got.ValueStr(1) != "1.10" {
		t.Errorf("got %v", got)
	}
}
