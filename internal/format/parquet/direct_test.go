package parquet

import (
	"bytes"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/table"
)

// agrees reports whether a field was read directly, and fails if the library then reads it otherwise.
func agrees[T number](t *testing.T, f *storedField, null T) bool {
	t.Helper()
	var direct bool
	err := func() (err error) {
		defer table.RecoverDamage(&err)
		var values []T
		var valid []byte
		if values, valid, direct = decodeDirectly(f, null); !direct {
			return nil
		}
		want, wantValid, err := decodeValues(f, null)
		if err == nil && (!bytes.Equal(arrow.GetBytes(values), arrow.GetBytes(want)) || !bytes.Equal(valid, wantValid)) {
			t.Errorf("%s: column %s is not as the library reads it", f.file.path, f.field.Name)
		}
		return err
	}()
	if direct && err != nil {
		t.Errorf("%s: column %s was read, and the library refuses it: %v", f.file.path, f.field.Name, err)
	}
	return direct
}

func TestDirectDecodingOfOtherWritersFiles(t *testing.T) {
	direct := map[bool]int{}
	for _, path := range conformanceFiles(t) {
		f, err := open(bytes.NewReader(conformanceFile(t, filepath.Base(path))))
		if err != nil {
			continue
		}
		f.path = path
		for _, field := range f.fields {
			if !field.flat() {
				continue
			}
			switch field.node.(*schema.PrimitiveNode).PhysicalType() {
			case parquet.Types.Int32:
				direct[agrees[int32](t, field, 0)]++
			case parquet.Types.Int64:
				direct[agrees[int64](t, field, 0)]++
			case parquet.Types.Float:
				direct[agrees[float32](t, field, 0)]++
			case parquet.Types.Double:
				direct[agrees(t, field, math.NaN())]++
			default:
			}
		}
	}
	if direct[true] == 0 || direct[false] == 0 {
		t.Errorf("the columns that were read directly, or not: %v", direct)
	}
}

// doubles returns a file of one column in two row groups, with so many distinct values and a share of nulls.
func doubles(t *testing.T, rows, distinct int, nulls float64, properties ...parquet.WriterProperty) []byte {
	t.Helper()
	node := schema.NewFloat64Node("x", parquet.Repetitions.Optional, noFieldID)
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{node}, noFieldID)
	check.OK(t, err)
	var content bytes.Buffer
	writer := file.NewParquetWriter(&content, root, file.WithWriterProps(parquet.NewWriterProperties(properties...)))
	r := rand.New(rand.NewPCG(1, 2))
	for range 2 {
		var values []float64
		definitions := make([]int16, rows)
		for row := range definitions {
			if r.Float64() >= nulls {
				definitions[row] = 1
				values = append(values, math.Sin(float64(r.IntN(distinct))))
			}
		}
		group, err := writer.AppendRowGroupChecked()
		check.OK(t, err)
		chunk, err := group.NextColumn()
		check.OK(t, err)
		_, err = chunk.(*file.Float64ColumnChunkWriter).WriteBatch(values, definitions, nil)
		check.OK(t, err)
	}
	check.OK(t, writer.Close())
	return content.Bytes()
}

func TestDirectDecodingAgreesWithTheLibrary(t *testing.T) {
	codecs := []compress.Compression{compress.Codecs.Uncompressed, compress.Codecs.Snappy, compress.Codecs.Zstd}
	for _, codec := range codecs {
		for _, dictionary := range []bool{false, true} {
			for _, distinct := range []int{1, 300, 1 << 30} { // The last outgrows its dictionary.
				for _, nulls := range []float64{0, 0.001, 0.3, 1} {
					f, err := open(bytes.NewReader(doubles(t, 3001, distinct, nulls,
						parquet.WithCompression(codec), parquet.WithDictionaryDefault(dictionary),
						parquet.WithDataPageSize(4000), parquet.WithDictionaryPageSizeLimit(9000))))
					check.OK(t, err)
					if !agrees(t, f.fields[0], math.NaN()) && nulls < 1 {
						t.Errorf("%v, dictionary %v, %d distinct, %v null: not read directly", codec, dictionary, distinct, nulls)
					}
				}
			}
		}
	}
}

func TestDirectDecodingAcceptsNoDamageThatTheLibraryRefuses(t *testing.T) {
	for _, dictionary := range []bool{false, true} {
		sound := doubles(t, 12, 1<<30, 0.2,
			parquet.WithCompression(compress.Codecs.Snappy), parquet.WithDictionaryDefault(dictionary), parquet.WithStats(false))
		f, err := open(bytes.NewReader(sound))
		check.OK(t, err)
		end, _, err := f.chunkStart(1, 0)
		check.OK(t, err)
		for at := range end {
			for _, bit := range []byte{1, 2, 16} {
				damaged := slices.Clone(sound)
				damaged[at] ^= bit
				if f, err := open(bytes.NewReader(damaged)); err == nil {
					agrees(t, f.fields[0], math.NaN())
				}
			}
		}
	}
}

func TestColumnsHaveTheSameBytesTogetherAsAlone(t *testing.T) {
	values := []float64{1, math.NaN(), 0}
	data, err := table.New(table.Floats("a", values), table.Categories("a.b", values, []string{"u", "v"}, false),
		table.Integers("c", values), table.Booleans("d", values))
	check.OK(t, err)
	spliced := func(fields []*storedField) []byte {
		var content bytes.Buffer
		out := splicer{w: &content}
		check.OK(t, out.add(t.Context(), encodedTable{data, fields}))
		footer, err := out.footer.Serialize(t.Context())
		check.OK(t, err)
		return append(content.Bytes(), footer...)
	}
	together, err := encodeTable(t.Context(), data)
	check.OK(t, err)
	var alone []*storedField
	for i, e := range data.Entries() {
		field, err := encodeAlone(e, []int{len(values)})
		check.OK(t, err)
		alone = append(alone, field)
		if together.fields[i].file != together.fields[0].file {
			t.Errorf("column %d had a writer of its own", i+1)
		}
	}
	if !bytes.Equal(spliced(together.fields), spliced(alone)) {
		t.Error("the files differ")
	}
}
