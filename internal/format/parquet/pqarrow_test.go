// The second reader is slow to compile, so it is left out under the race detector.
//go:build !race

package parquet

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format/formattest"
	arrowfile "github.com/mi/mi/internal/format/ipc"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// These tests hold our type mapping against pqarrow's, which the product does not link.

// everyType has a null in row 2 of each column.
func everyType(t *testing.T) arrow.RecordBatch {
	t.Helper()
	var (
		fields  []arrow.Field
		columns []arrow.Array
	)
	add := func(storage arrow.DataType, first, last string) {
		values, _, err := array.FromJSON(arrays.Allocator, storage, strings.NewReader("["+first+",null,"+last+"]"))
		if err != nil {
			t.Fatal(storage, err)
		}
		label := arrow.NewMetadata([]string{"label"}, []string{storage.String()})
		fields = append(fields, arrow.Field{Name: fmt.Sprint(storage.Name(), len(fields)), Type: storage, Nullable: true, Metadata: label})
		columns = append(columns, values)
	}
	primitive, fixed := arrow.PrimitiveTypes, arrow.FixedWidthTypes
	add(fixed.Boolean, "true", "false")
	add(primitive.Int8, "-128", "127")
	add(primitive.Int16, "-32768", "7")
	add(primitive.Int32, "-2147483648", "7")
	add(primitive.Int64, "9007199254740993", "-9223372036854775807")
	add(primitive.Uint8, "255", "0")
	add(primitive.Uint16, "65535", "0")
	add(primitive.Uint32, "4294967295", "0")
	add(primitive.Uint64, "18446744073709551615", "0")
	add(fixed.Float16, "1.5", "-2")
	add(primitive.Float32, "0.1", "-2")
	add(primitive.Float64, "0.1", "-2")
	add(&arrow.Decimal128Type{Precision: 9, Scale: 2}, `"-1234567.89"`, `"0.07"`)
	add(&arrow.Decimal256Type{Precision: 50, Scale: 3}, `"-1.001"`, `"12.5"`)
	add(arrow.BinaryTypes.String, `"é"`, `""`)
	add(arrow.BinaryTypes.Binary, `"/wA="`, `""`)
	add(&arrow.FixedSizeBinaryType{ByteWidth: 2}, `"/wA="`, `"AAE="`)
	add(fixed.Date32, `"1969-12-31"`, `"2024-02-29"`)
	add(fixed.Time32ms, `"01:02:03.004"`, `"23:59:59"`)
	add(fixed.Time64us, `"01:02:03.000004"`, `"23:59:59"`)
	add(&arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"}, `"2024-02-29T01:02:03Z"`, `"1900-01-01T00:00:00Z"`)
	add(&arrow.DictionaryType{IndexType: primitive.Int32, ValueType: arrow.BinaryTypes.String, Ordered: true}, `"low"`, `"high"`)
	add(arrow.ListOf(arrow.ListOf(primitive.Int32)), "[[1,null],[],null,[2]]", "[]")
	add(arrow.StructOf(arrow.Field{Name: "a", Type: arrow.ListOf(arrow.BinaryTypes.String), Nullable: true},
		arrow.Field{Name: "b", Type: primitive.Float64, Nullable: true}), `{"a":["x","y"],"b":null}`, `{"a":null,"b":2}`)
	add(arrow.MapOf(arrow.BinaryTypes.String, primitive.Int32), `[{"key":"k","value":1},{"key":"l","value":null}]`, "[]")
	metadata := arrow.NewMetadata([]string{"survey"}, []string{"wave 3"})
	return array.NewRecordBatch(arrow.NewSchema(fields, &metadata), columns, 3)
}

func throughArrow(t *testing.T, batch arrow.RecordBatch) *table.Table {
	t.Helper()
	var content bytes.Buffer
	writer, err := ipc.NewFileWriter(&content, ipc.WithSchema(batch.Schema()))
	if err != nil || writer.Write(batch) != nil || writer.Close() != nil {
		t.Fatal("cannot write Arrow", err)
	}
	return formattest.Read(t, arrowfile.File, content.Bytes())
}

func asParquetFile(t *testing.T, batch arrow.RecordBatch, options ...parquet.WriterProperty) []byte {
	t.Helper()
	var content bytes.Buffer
	err := pqarrow.WriteTable(array.NewTableFromRecords(batch.Schema(), []arrow.RecordBatch{batch}), &content, 2,
		parquet.NewWriterProperties(options...), pqarrow.NewArrowWriterProperties(pqarrow.WithStoreSchema()))
	if err != nil {
		t.Fatal(err)
	}
	return content.Bytes()
}

func readWithPqarrow(t *testing.T, content []byte) (data arrow.Table, err error) {
	t.Helper()
	defer table.RecoverDamage(&err)
	return pqarrow.ReadTable(t.Context(), bytes.NewReader(content), nil, pqarrow.ArrowReadProperties{}, arrays.Allocator)
}

func cellsOf(chunks ...arrow.Array) []string {
	var texts []string
	for _, chunk := range chunks {
		for i := range chunk.Len() {
			texts = append(texts, chunk.ValueStr(i))
		}
	}
	return texts
}

func checkParquet(t *testing.T, content []byte, want arrow.RecordBatch) {
	t.Helper()
	got, err := readWithPqarrow(t, content)
	if err != nil {
		t.Fatal(err)
	}
	if metadata := formattest.Read(t, Format, content).Metadata(); !metadata.Equal(want.Schema().Metadata()) {
		t.Errorf("the file's metadata is %v", metadata)
	}
	for i, field := range want.Schema().Fields() {
		column := got.Column(i)
		label, _ := column.Field().Metadata.GetValue("label")
		sameType := arrow.TypeEqual(column.DataType(), field.Type) || arrow.IsNested(field.Type.ID())
		if cells := cellsOf(column.Data().Chunks()...); !slices.Equal(cells, cellsOf(want.Column(i))) || !sameType || label != field.Type.String() {
			t.Errorf("%s: got %s %q labelled %q, want %q", field.Name, column.DataType(), cells, label, cellsOf(want.Column(i)))
		}
	}
}

func TestEveryTypeIsCarriedToParquet(t *testing.T) {
	batch := everyType(t)
	for name, input := range map[string]*table.Table{
		"arrow":   throughArrow(t, batch),
		"parquet": formattest.Read(t, Format, asParquetFile(t, batch)),
	} {
		t.Run(name, func(t *testing.T) { checkParquet(t, formattest.Write(t, Format, input), batch) })
	}
}

func TestFilledColumnsKeepTheirType(t *testing.T) {
	batch := everyType(t)
	for name, data := range map[string]*table.Table{
		"arrow":            throughArrow(t, batch),
		"parquet":          formattest.Read(t, Format, asParquetFile(t, batch)),
		"integer decimals": formattest.Read(t, Format, asParquetFile(t, batch, parquet.WithStoreDecimalAsInteger(true))),
	} {
		t.Run(name, func(t *testing.T) {
			var rebuilt []*table.Column
			for _, name := range data.Names() {
				if column := formattest.Column(t, data, name); column.Type() != table.Other {
					rebuilt = append(rebuilt, column.WithValues(slices.Clone(column.Values())))
				}
			}
			if len(rebuilt) != 20 {
				t.Errorf("%d columns can be computed on, want 20", len(rebuilt))
			}
			derived, err := data.With(rebuilt...)
			if err != nil {
				t.Fatal(err)
			}
			checkParquet(t, formattest.Write(t, Format, derived), batch)
		})
	}
}

func TestFlatParquetTypesDecodeExactly(t *testing.T) {
	batch := everyType(t)
	for i, e := range formattest.Read(t, Format, asParquetFile(t, batch)).Entries() {
		got, err := e.Array()
		if want := batch.Column(i); arrow.IsNested(want.DataType().ID()) {
			check.Error(t, err, "write Parquet")
		} else if err != nil || !array.Equal(got, want) {
			t.Errorf("%s: got %v (%v), want %v", e.Field().Name, got, err, want)
		}
	}
}

func TestUnusedParquetColumnsAreNotDecoded(t *testing.T) {
	data, _ := table.New(table.Floats("used", []float64{1, 2}), table.Floats("unused", []float64{3, 4}))
	content := formattest.Write(t, Format, data)
	pages := fileOf(formattest.Read(t, Format, content)).footer.RowGroups[0].Columns[1].MetaData
	garbage := bytes.Repeat([]byte{0xee}, int(pages.TotalCompressedSize))
	copy(content[pages.DataPageOffset:], garbage)

	data = formattest.Read(t, Format, content)
	if !formattest.SameValues(formattest.Column(t, data, "used").Values(), []float64{1, 2}) || !bytes.Contains(formattest.Write(t, Format, data), garbage) {
		t.Error("the unused column was not carried as bytes")
	}
	_, err := data.Column("unused")
	check.Error(t, err, `"unused"`, "damaged")
}

func TestPandasForgetsWidenedColumns(t *testing.T) {
	data, _ := table.New(table.Integers("a", []float64{1}), table.Integers("b", []float64{2}))
	metadata := arrow.NewMetadata([]string{"pandas"},
		[]string{`{"columns":[{"field_name":"a","pandas_type":"int64"},{"field_name":"b","pandas_type":"int64"}]}`})
	data, _ = table.Assemble(table.Parts{Rows: 1, Entries: data.Entries(), Metadata: metadata})
	widened, _ := data.With(formattest.Column(t, data, "a").Widened([]float64{0.5}))
	got, _ := formattest.Read(t, Format, formattest.Write(t, Format, widened)).Metadata().GetValue("pandas")
	if !json.Valid([]byte(got)) || strings.Contains(got, `"a"`) || !strings.Contains(got, `"b"`) {
		t.Errorf("got %s", got)
	}
}

// TestConformanceFiles copies each file, and compares what we decode from the
// copy with what pqarrow decodes from the original.
func TestConformanceFiles(t *testing.T) {
	for _, path := range conformanceFiles(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			want, err := readWithPqarrow(t, content)
			if err != nil {
				t.Skip("pqarrow cannot read it:", err)
			}
			copied := formattest.Write(t, Format, formattest.Read(t, Format, content))
			again, err := readWithPqarrow(t, copied)
			if err != nil {
				t.Fatal(err)
			}
			for i, e := range formattest.Read(t, Format, copied).Entries() {
				wantCells := cellsOf(want.Column(i).Data().Chunks()...)
				if !slices.Equal(cellsOf(again.Column(i).Data().Chunks()...), wantCells) {
					t.Errorf("column %q changed in the copy", e.Field().Name)
				}
				if !e.Stored().(*storedField).flat() || e.Field().Type.ID() == arrow.TIMESTAMP {
					continue
				}
				if got, err := e.Array(); err != nil || !slices.Equal(cellsOf(got), wantCells) {
					t.Errorf("column %q is decoded differently (%v)", e.Field().Name, err)
				}
			}
		})
	}
}

func TestNumericFactorsKeepTheirLevels(t *testing.T) {
	want := table.CategoriesOf(arrow.PrimitiveTypes.Int64, "code", []float64{2, math.NaN(), 0}, []string{"30", "10", "20"}, true)
	data, _ := table.New(want)
	for range 2 { // The second time as a filled column that came from Parquet.
		data = formattest.Read(t, Format, formattest.Write(t, Format, data))
		got := formattest.Column(t, data, "code")
		if !formattest.SameValues(got.Values(), want.Values()) || !slices.Equal(got.Levels(), want.Levels()) || !got.Ordered() {
			t.Fatalf("got %v of %q", got.Values(), got.Levels())
		}
		data, _ = data.With(got.WithValues(got.Values()))
	}
}
