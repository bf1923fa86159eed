package arrowio

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
)

func drawColumn(t *rapid.T, name string, rows int) *Column {
	draw := func(values *rapid.Generator[float64]) []float64 {
		return rapid.SliceOfN(rapid.OneOf(values, rapid.Just(nan)), rows, rows).Draw(t, name)
	}
	whole := func(low, high int64) *rapid.Generator[float64] {
		return rapid.Map(rapid.Int64Range(low, high), func(i int64) float64 { return float64(i) })
	}
	switch rapid.IntRange(0, 3).Draw(t, "type") {
	case 0:
		return Floats(name, draw(rapid.OneOf(rapid.Float64(), rapid.Just(math.Inf(1)))))
	case 1:
		return Integers(name, draw(whole(-1<<53, 1<<53)))
	case 2:
		return Booleans(name, draw(whole(0, 1)))
	}
	levels := rapid.Permutation([]string{"low", "mid, or so", `"high"`, "très\nhaut"}).Draw(t, "levels")
	return Categories(name, draw(whole(0, 2)), levels, rapid.Bool().Draw(t, "ordered"))
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		rows := rapid.IntRange(1, 40).Draw(rt, "rows")
		var columns []*Column
		for _, name := range []string{"a", "b.c", `é "q", r`}[:rapid.IntRange(1, 3).Draw(rt, "columns")] {
			columns = append(columns, drawColumn(rt, name, rows))
		}
		table, err := NewTable(columns...)
		if err != nil {
			rt.Fatal(err)
		}
		for _, format := range []Format{Parquet, Arrow, ArrowStream, CSV} {
			back := mustOpen(t, mustWrite(t, table, format))
			for _, want := range columns {
				got := mustColumn(t, back, want.Name())
				same := slices.Equal(labels(got), labels(want))
				if format != CSV {
					same = formattest.SameValues(got.Values(), want.Values()) && got.Type() == want.Type() &&
						slices.Equal(got.Levels(), want.Levels()) && got.Ordered() == want.Ordered()
				}
				if !same {
					rt.Fatalf("%s: got %q %q, want %q %q", format, labels(got), got.Levels(), labels(want), want.Levels())
				}
			}
		}
	})
}

func TestSeveralRowGroups(t *testing.T) {
	values := make([]float64, format.RowsPerGroup+format.RowsPerBatch+3)
	for i := range values {
		values[i] = []float64{2, 0, nan, 1, 1, 0, 2}[i%7]
	}
	table, err := NewTable(Floats("x", values), Categories("g", values, []string{"z", "a", "m"}, true))
	if err != nil {
		t.Fatal(err)
	}
	for _, format := range []Format{Parquet, Arrow, ArrowStream} {
		// Twice, so that Parquet's chunks are also copied.
		back := mustOpen(t, mustWrite(t, mustOpen(t, mustWrite(t, table, format)), format))
		for _, name := range table.Names() {
			if !formattest.SameValues(mustColumn(t, back, name).Values(), values) {
				t.Errorf("%s: column %s changed", format, name)
			}
		}
	}
}

func TestNoRows(t *testing.T) {
	table, err := NewTable(Floats("x", nil), Categories("g", nil, []string{"a"}, false))
	if err != nil {
		t.Fatal(err)
	}
	for _, format := range []Format{Parquet, Arrow, ArrowStream, CSV} {
		back := mustOpen(t, mustWrite(t, table, format))
		if back.Rows() != 0 || mustColumn(t, back, "g").Len() != 0 {
			t.Errorf("%s: %d rows", format, back.Rows())
		}
	}
}

func TestBadFiles(t *testing.T) {
	folder := t.TempDir()
	_, err := Open(t.Context(), filepath.Join(folder, "absent.csv"))
	check.Error(t, err, "absent.csv", "does not exist")
	_, err = Open(t.Context(), folder)
	check.Error(t, err, "directory")
	_, err = openBytes(t, "text.parquet", []byte("a,b\n1,2\n"))
	check.Error(t, err, "does not start as")
	_, err = openBytes(t, "data.csv", []byte("a,b\n\x00\x01,2\n"))
	check.Error(t, err, "not Parquet, Arrow, Stata")
}

func TestTruncatedFilesAreRefused(t *testing.T) {
	table, _ := NewTable(Floats("x", []float64{1, 2, 3}))
	for _, format := range []Format{Parquet, Arrow, ArrowStream} {
		content := mustWrite(t, table, format)
		for length := range content {
			if _, err := openBytes(t, "cut."+string(format), content[:length]); err == nil {
				t.Fatalf("%s cut to %d of %d bytes was read", format, length, len(content))
			}
		}
	}
}

// This holds any format in the list to the descriptor's terms.
func TestEveryWritableFormatIsFoundByNameAndByContent(t *testing.T) {
	values := []float64{1.5, nan, -3}
	data, err := NewTable(Floats("x", values), Integers("n", []float64{1, 2, 3}))
	check.OK(t, err)
	for _, f := range writable() {
		for _, extension := range f.Extensions {
			if got, err := FormatOf("data" + extension); got != Format(f.Name) {
				t.Errorf("%s calls for %q (%v), want %s", extension, got, err, f.Name)
			}
		}
		back, err := openBytes(t, "data"+f.Extensions[0], mustWrite(t, data, Format(f.Name)))
		check.OK(t, err)
		if got := mustColumn(t, back, "x").Values(); !formattest.SameValues(got, values) {
			t.Errorf("%s: got %v, want %v", f.Name, got, values)
		}
	}
}
