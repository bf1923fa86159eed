package arrowio

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
)

func conformanceFile(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(check.Shared(t, "parquet-testing/"+name))
	check.OK(t, err)
	return content
}

func TestEveryConformanceFileIsReadOrRefusedWithItsCause(t *testing.T) {
	for _, path := range conformanceFiles(t) {
		table, err := Open(t.Context(), path)
		if filepath.Base(path) == "unknown-logical-type.parquet" {
			check.Error(t, err, "logical type that is newer")
			continue
		}
		check.OK(t, err)
		check.OK(t, table.Load(t.Context(), 0, table.Names()...))
		check.OK(t, table.Close())
	}
}

func TestConformanceFilesMatchTheirExpectedCSVs(t *testing.T) {
	for _, name := range []string{"delta_binary_packed", "delta_byte_array", "delta_encoding_optional_column", "delta_encoding_required_column"} {
		records, err := csv.NewReader(bytes.NewReader(conformanceFile(t, name+"_expect.csv"))).ReadAll()
		check.OK(t, err)
		table := mustOpen(t, conformanceFile(t, name+".parquet"))
		for j, column := range table.Names() {
			if !slices.EqualFunc(labels(mustColumn(t, table, column)), records[1:], func(got string, record []string) bool { return got == record[j] }) {
				t.Errorf("%s: column %q differs", name, column)
			}
		}
	}
}

// The raw files hold the same data, and the library reads those by itself.
func TestHadoopLZ4IsReadAsRawLZ4Is(t *testing.T) {
	for name, twin := range map[string]string{"hadoop_lz4_compressed": "lz4_raw_compressed", "non_hadoop_lz4_compressed": "lz4_raw_compressed", "hadoop_lz4_compressed_larger": "lz4_raw_compressed_larger"} {
		if !bytes.Equal(mustWrite(t, mustOpen(t, conformanceFile(t, name+".parquet")), CSV), mustWrite(t, mustOpen(t, conformanceFile(t, twin+".parquet")), CSV)) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestAPageThatFailsItsChecksumIsNeitherReadNorCopied(t *testing.T) {
	for name, at := range map[string]int{"datapage_v1-uncompressed-checksum": 15_000, "plain-dict-uncompressed-checksum": 28} {
		content := conformanceFile(t, name+".parquet")
		content[at] ^= 1
		table := mustOpen(t, content)
		check.Error(t, table.Load(t.Context(), 0, table.Names()...), "does not match its checksum")
		check.Error(t, table.Write(t.Context(), new(bytes.Buffer), Parquet), "does not match its checksum")
	}
}

// FuzzPages is for our own reading of page headers and LZ4 frames, which must not panic.
func FuzzPages(f *testing.F) {
	table, _ := NewTable(Floats("x", []float64{1, nan, 3}), Categories("g", []float64{0, 1, 0}, []string{"a", "b"}, false))
	content := mustWrite(f, table, Parquet)
	f.Add(content[4:])
	f.Add([]byte("\x00\x00\x00\x01\x00\x00\x00\x02\x10a"))
	file := mustOpen(f, content).parquet
	f.Fuzz(func(t *testing.T, pages []byte) {
		changed := *file
		changed.content = bytes.NewReader(slices.Concat(content[:4], pages, content))
		if err := changed.checkPages(0, 0); err != nil && !strings.Contains(err.Error(), "checksum") {
			t.Fatal(err)
		}
		if block, err := hadoop.DecodeWithError(make([]byte, 64), pages); err == nil && len(block) > 64 {
			t.Fatalf("%d bytes came of a page of 64", len(block))
		}
	})
}
