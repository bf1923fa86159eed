package parquet

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

// prefixed returns a file whose column "note" is in DELTA_BYTE_ARRAY.
func prefixed(t *testing.T, values []parquet.ByteArray) []byte {
	t.Helper()
	node := schema.NewByteArrayNode("note", parquet.Repetitions.Required, noFieldID)
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{node}, noFieldID)
	check.OK(t, err)
	var content bytes.Buffer
	writer := file.NewParquetWriter(&content, root, file.WithWriterProps(parquet.NewWriterProperties(
		parquet.WithDictionaryDefault(false), parquet.WithStats(false), parquet.WithDataPageSize(1<<30),
		parquet.WithEncoding(parquet.Encodings.DeltaByteArray))))
	group, err := writer.AppendRowGroupChecked()
	check.OK(t, err)
	chunk, err := group.NextColumn()
	check.OK(t, err)
	_, err = chunk.(*file.ByteArrayColumnChunkWriter).WriteBatch(values, nil, nil)
	check.OK(t, err)
	check.OK(t, writer.Close())
	return content.Bytes()
}

func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestSharedPrefixesThatExpandAreRefused(t *testing.T) {
	check.Long(t)
	prefix := bytes.Repeat([]byte("a"), 1<<20)
	pair := []parquet.ByteArray{slices.Concat(prefix, []byte("x")), slices.Concat(prefix, []byte("y"))}
	data := formattest.Read(t, Format, prefixed(t, slices.Repeat(pair, 1500)))
	allocated := allocatedBy(func() {
		_, err := data.Column("note")
		check.Error(t, err, `"note"`, "more than the 2 GB")
	})
	if allocated > 2.8e9 {
		t.Errorf("%d bytes were allocated, which is all of the text", allocated)
	}
}

func TestSharedPrefixesAreReadInShortBatches(t *testing.T) {
	var values []parquet.ByteArray
	for i := range 300 {
		values = append(values, fmt.Appendf(nil, "row %03d", i))
	}
	values[0] = bytes.Repeat([]byte("a"), 1<<20) // A batch is then some 60 rows.
	got := formattest.Labels(formattest.Column(t, formattest.Read(t, Format, prefixed(t, values)), "note"))
	if !slices.EqualFunc(got, values, func(a string, b parquet.ByteArray) bool { return a == string(b) }) {
		t.Errorf("got %q", got[1:])
	}
}

func TestAWideTableCostsLittleForEachColumn(t *testing.T) {
	for _, width := range []int{250, 2000} {
		columns := make([]*table.Column, width)
		for i := range columns {
			columns[i] = table.Floats(fmt.Sprint("v", i), []float64{0.5, 1.5})
		}
		data, err := table.New(columns...)
		check.OK(t, err)
		if each := allocatedBy(func() { formattest.Write(t, Format, data) }) / uint64(width); each > 80e3 {
			t.Errorf("each of %d columns allocates %d bytes", width, each)
		}
	}
}
