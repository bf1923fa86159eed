package parquet

import (
	"bytes"
	"encoding/csv"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet/compress"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	textfile "github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

func conformanceFile(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(check.Shared(t, "parquet-testing/"+name))
	check.OK(t, err)
	return content
}

func TestEveryConformanceFileIsReadOrRefusedWithItsCause(t *testing.T) {
	for _, path := range conformanceFiles(t) {
		data, err := formattest.Open(t, Format, conformanceFile(t, filepath.Base(path)))
		if filepath.Base(path) == "unknown-logical-type.parquet" {
			check.Error(t, err, "logical type that is newer")
			continue
		}
		check.OK(t, err)
		check.OK(t, data.Load(t.Context(), 0, data.Names()...))
	}
}

func TestConformanceFilesMatchTheirExpectedCSVs(t *testing.T) {
	for _, name := range []string{"delta_binary_packed", "delta_byte_array", "delta_encoding_optional_column", "delta_encoding_required_column"} {
		records, err := csv.NewReader(bytes.NewReader(conformanceFile(t, name+"_expect.csv"))).ReadAll()
		check.OK(t, err)
		data := formattest.Read(t, Format, conformanceFile(t, name+".parquet"))
		for j, column := range data.Names() {
			same := func(got string, record []string) bool { return got == record[j] }
			if !slices.EqualFunc(formattest.Labels(formattest.Column(t, data, column)), records[1:], same) {
				t.Errorf("%s: column %q differs", name, column)
			}
		}
	}
}

// The raw files hold the same data, and the library reads those by itself.
func TestHadoopLZ4IsReadAsRawLZ4Is(t *testing.T) {
	asText := func(name string) []byte {
		return formattest.Write(t, textfile.Comma, formattest.Read(t, Format, conformanceFile(t, name+".parquet")))
	}
	for name, twin := range map[string]string{
		"hadoop_lz4_compressed":        "lz4_raw_compressed",
		"non_hadoop_lz4_compressed":    "lz4_raw_compressed",
		"hadoop_lz4_compressed_larger": "lz4_raw_compressed_larger",
	} {
		if !bytes.Equal(asText(name), asText(twin)) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestAPageThatFailsItsChecksumIsNeitherReadNorCopied(t *testing.T) {
	for name, at := range map[string]int{"datapage_v1-uncompressed-checksum": 15_000, "plain-dict-uncompressed-checksum": 28} {
		content := conformanceFile(t, name+".parquet")
		content[at] ^= 1
		data := formattest.Read(t, Format, content)
		check.Error(t, data.Load(t.Context(), 0, data.Names()...), "does not match its checksum")
		check.Error(t, write(t.Context(), io.Discard, data, format.WriteOptions{}), "does not match its checksum")
	}
}

// FuzzPages is for our own reading of page headers and LZ4 frames, which must not panic.
func FuzzPages(f *testing.F) {
	data, _ := table.New(table.Floats("x", []float64{1, math.NaN(), 3}), table.Categories("g", []float64{0, 1, 0}, []string{"a", "b"}, false))
	content := formattest.Write(f, Format, data)
	f.Add(content[4:])
	f.Add([]byte("\x00\x00\x00\x01\x00\x00\x00\x02\x10a"))
	file := fileOf(formattest.Read(f, Format, content))
	f.Fuzz(func(t *testing.T, pages []byte) {
		changed := *file
		changed.content = bytes.NewReader(slices.Concat(content[:4], pages, content))
		if err := changed.checkPages(0, 0); err != nil && !strings.Contains(err.Error(), "checksum") {
			t.Fatal(err)
		}
		if block, err := compress.Decode(ownCodecs[compress.Codecs.Lz4], make([]byte, 64), pages); err == nil && len(block) > 64 {
			t.Fatalf("%d bytes came of a page of 64", len(block))
		}
	})
}

// conformanceFiles lists the files of apache/parquet-testing.
func conformanceFiles(t *testing.T) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(check.Shared(t, "parquet-testing"), "*.parquet"))
	check.OK(t, err)
	return paths
}
