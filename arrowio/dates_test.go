package arrowio

import (
	"bytes"
	"context"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
	"pgregory.net/rapid"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

func TestDatesInText(t *testing.T) {
	for _, c := range []struct{ cells, want string }{
		{"2020-01-31|1969-12-31", "2020-01-31|1969-12-31"},
		{"01/02/2020|13/02/2020", "2020-02-01|2020-02-13"},
		{"12/11/2020|2/13/2020", "2020-12-11|2020-02-13"},
		{"01.02.2020 09:30|13.02.2020 23:00", "2020-02-01T09:30:00|2020-02-13T23:00:00"},
		{"1/13/2020 12:05 AM|1/13/2020 1:05 PM", "2020-01-13T00:05:00|2020-01-13T13:05:00"},
		{"2020-01-31T10:00:00.50+05:30|2020-06-30T10:00:00.25+05:30", "2020-01-31T10:00:00.5+05:30|2020-06-30T10:00:00.25+05:30"},
		{"5 Jan 2020|31 Dec 2020", "2020-01-05|2020-12-31"},
		{"08:15|23:59", "08:15:00|23:59:00"},
		{"PT90S|PT0.5S", "PT90S|PT0.5S"},
	} {
		content := "d\n" + strings.ReplaceAll(c.cells, "|", "\n") + "\n"
		data := mustOpen(t, []byte(content))
		column := mustColumn(t, data, "d")
		if got := strings.Join(labels(column), "|"); got != c.want || !column.IsTime() {
			t.Errorf("%s is read as %s, want %s", c.cells, got, c.want)
		}
		if got := mustWrite(t, mustOpen(t, mustWrite(t, data, Parquet)), CSV); string(got) != content {
			t.Errorf("%s comes back as %q", c.cells, got)
		}
	}
}

func TestDoubtfulDatesAreNotGuessed(t *testing.T) {
	ambiguous := mustOpen(t, []byte("d\n01/02/2020\n03/04/2020\n"))
	_, err := ambiguous.Column("d")
	check.Error(t, err, `"d"`, "01/02/2020", "day or the month")

	for _, cells := range []string{"13/02/2020\n02/13/2020", "2020-01-01T10:00Z\n2020-01-01T10:00", "2020-01-01\n10:00"} {
		if mustColumn(t, mustOpen(t, []byte("d\n"+cells+"\n")), "d").IsTime() {
			t.Errorf("%q is read as dates", cells)
		}
	}
	spoiled := mustOpen(t, []byte("d\n"+strings.Repeat("2020-01-31\n", 5)+"unknown\n"))
	if warnings := spoiled.Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], `"unknown" in row 6`) {
		t.Errorf("the warnings are %q", warnings)
	}
	if !mustColumn(t, spoiled, "d").WithMissingCodes([]string{"unknown"}).IsTime() {
		t.Error("a column stays text without its missing code")
	}
}

func ticksOf(t testing.TB, data *Table) (ticks []int64, storage arrow.DataType) {
	values, err := data.inner().Entries()[0].Array()
	check.OK(t, err)
	for row := range values.Len() {
		ticks = append(ticks, arrays.Integers(values)(row))
	}
	return ticks, values.DataType()
}

// fillLast gives the last row the first one's value, and returns the table as a file of that format has it.
func fillLast(t testing.TB, data *Table, format Format) *Table {
	column := mustColumn(t, data, "t")
	values := slices.Clone(column.Values())
	values[len(values)-1] = column.Round(values[0])
	filled, err := data.With(column.WithValues(values))
	check.OK(t, err)
	return mustOpen(t, mustWrite(t, filled, format))
}

func TestFillingKeepsObservedTimesExactly(t *testing.T) {
	types := arrow.FixedWidthTypes
	storages := []arrow.DataType{
		types.Date32, types.Date64, types.Time32s, types.Time32ms, types.Time64us, types.Time64ns,
		types.Duration_s, types.Duration_ns, types.Timestamp_s, types.Timestamp_ms, types.Timestamp_us,
		&arrow.TimestampType{Unit: arrow.Nanosecond}, &arrow.TimestampType{Unit: arrow.Nanosecond, TimeZone: "Asia/Tokyo"},
	}
	rapid.Check(t, func(r *rapid.T) {
		storage := rapid.SampledFrom(storages).Draw(r, "type")
		scale, perUnit := table.ScaleOf(storage)
		counts := rapid.Int64Range(0, 86399*perUnit)
		if scale.InSeconds() && scale.OnCalendar() {
			counts = rapid.Int64Range(-4e9*perUnit, 4e9*perUnit)
		}
		observed := rapid.SliceOfN(counts, 1, 8).Draw(r, "ticks")
		rows := len(observed) + 1
		values := arrays.FromTicks(storage, arrays.Bitmap(rows, func(row int) bool { return row < rows-1 }), append(observed, 0))
		entry := table.NewEntry(arrow.Field{Name: "t", Type: storage, Nullable: true}, func() (arrow.Array, error) { return values, nil })
		data, err := table.Assemble(table.Parts{Rows: rows, Entries: []*table.Entry{entry}})
		check.OK(t, err)

		for _, format := range []Format{Arrow, Parquet} {
			input := mustOpen(t, mustWrite(t, (*Table)(data), format))
			want, wantStorage := ticksOf(t, input)
			filled := fillLast(t, input, format)
			got, gotStorage := ticksOf(t, filled)
			if !slices.Equal(got[:rows-1], want[:rows-1]) || !arrow.TypeEqual(gotStorage, wantStorage) {
				r.Fatalf("%s: %v of %s became %v of %s", format, want, wantStorage, got, gotStorage)
			}
			if counts := mustColumn(t, filled, "t").Values(); !(math.Abs(counts[rows-1]-counts[0]) < 2e-6) {
				r.Fatalf("%s: %v was stored as %v", format, counts[0], counts[rows-1])
			}
		}
	})
}

// int96File has a row for each Julian day, a nanosecond into it, and then a null.
func int96File(t *testing.T, days ...uint32) []byte {
	node := schema.NewInt96Node("t", parquet.Repetitions.Optional, -1)
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{node}, -1)
	check.OK(t, err)
	values := make([]parquet.Int96, len(days))
	for i, day := range days {
		values[i][0] = 1
		binary.LittleEndian.PutUint32(values[i][8:], day)
	}
	var content bytes.Buffer
	writer := file.NewParquetWriter(&content, root)
	group, err := writer.AppendRowGroupChecked()
	check.OK(t, err)
	chunk, err := group.NextColumn()
	check.OK(t, err)
	_, err = chunk.(*file.Int96ColumnChunkWriter).WriteBatch(values, append(slices.Repeat([]int16{1}, len(days)), 0), nil)
	check.OK(t, err)
	check.OK(t, writer.Close())
	return content.Bytes()
}

func TestInt96CanBeFilled(t *testing.T) {
	const (
		year1960, year2020, year9999 = 2436935, 2458850, 5373484
		want                         = "t\n1960-01-01T00:00:00.000000001\n2020-01-01T00:00:00.000000001\n1960-01-01T00:00:00\n"
	)
	filled := fillLast(t, mustOpen(t, int96File(t, year1960, year2020)), Parquet)
	if got := string(mustWrite(t, filled, CSV)); got != want {
		t.Errorf("got %q", got)
	}
	reader, err := file.NewParquetReader(bytes.NewReader(mustWrite(t, filled, Parquet)))
	check.OK(t, err)
	if physical := reader.MetaData().Schema.Column(0).PhysicalType(); physical != parquet.Types.Int96 {
		t.Errorf("it is stored as %s", physical)
	}
	if column := mustColumn(t, mustOpen(t, int96File(t, year9999)), "t"); column.Type() != Other {
		t.Error("a time that nanoseconds cannot reach is not passed through")
	}
}

// The files are from testdata/scripts/haven_dates.R, which counts leap seconds by R's own table.
func TestTimesOfStataAndSAS(t *testing.T) {
	const stamps = "1971-12-31T23:59:59 2016-12-31T23:59:59 2017-01-01T00:00:00 "
	for name, columns := range map[string]map[string]string{
		"dates.dta": {
			"leap": stamps, "inside": "1798848025000 1798848026000 1798848027000 ",
			"week": "1960w1 1960w52 2020w1 ", "month": "1959m12 1960m1 2020m2 ",
			"quarter": "1959q4 1960q1 2020q2 ", "half": "1959h2 1960h1 2020h2 ",
		},
		"dates.xpt": {
			"day": "1959-12-31 1960-01-01 2020-01-31 ", "stamp": stamps, "shown": stamps,
			"clock": "00:00:00 12:30:15.5 23:59:59 ", "span": "-PT60S PT0S PT90000S ",
		},
	} {
		data := mustOpen(t, formattest.Testdata(t, "haven/"+name))
		undated := (*Table)(data.inner().Undated(func(string) bool { return true }))
		check.OK(t, undated.Load(context.Background(), 1, data.Names()...))
		for _, format := range []Format{Parquet, Stata, Arrow} {
			for variable, want := range columns {
				if got := strings.Join(labels(mustColumn(t, data, variable)), " "); got != want {
					t.Errorf("%s, before %s: %s is %s, want %s", name, format, variable, got, want)
				}
				if plain := mustColumn(t, undated, variable); plain.IsTime() || plain.Type() == Other {
					t.Errorf("%s: undated, %s is not numbers", name, variable)
				}
			}
			data = mustOpen(t, mustWrite(t, data, format))
		}
	}
}
