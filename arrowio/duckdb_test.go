package arrowio

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mi/mi/internal/table/arrays"
)

func TestLongDecimalsAreFilledAndKeepTheirDigits(t *testing.T) {
	data := openDuckDB(t, "decimal.parquet")
	x := mustColumn(t, data, "x")
	if _, high := x.StorageRange(); high < 9e19 || high >= 1e20 {
		t.Errorf("DECIMAL(38, 18) holds up to %v", high)
	}
	observed := x.Values()
	filled, err := data.With(x.WithValues([]float64{observed[0], x.Round(98765.4321), observed[2], observed[0]}))
	if err != nil {
		t.Fatal(err)
	}
	columns, err := mustOpen(t, mustWrite(t, filled, Parquet)).inner().Arrays(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for row, want := range strings.Fields(
		"1234123456789012345678 98765432100000000000000 -100000000000000000 1234123456789012345678") {
		if got := arrays.Unscaled(columns[0])(row).String(); got != want {
			t.Errorf("row %d has the digits %s, want %s", row+1, got, want)
		}
	}
}

func TestDeltasThatWrapAround(t *testing.T) {
	data := openDuckDB(t, "deltas.parquet")
	narrow, unsigned := mustColumn(t, data, "narrow").Values(), mustColumn(t, data, "unsigned").Values()
	wide := labels(mustColumn(t, data, "wide"))
	for i := range int64(300) {
		wantNarrow, wantWide := math.MaxInt32-i, math.MaxInt64-i
		if i%2 == 1 {
			wantNarrow, wantWide = math.MinInt32+i, -wantWide
		}
		if missing := i%7 == 3; missing != math.IsNaN(narrow[i]) || !missing && narrow[i] != float64(wantNarrow) {
			t.Fatalf("narrow, row %d: got %v", i+1, narrow[i])
		}
		if wide[i] != strconv.FormatInt(wantWide, 10) || unsigned[i] != float64(uint32(i*2654435761)) {
			t.Fatalf("row %d: got %v and %v", i+1, wide[i], unsigned[i])
		}
	}
}

func TestDictionaryThatExpandsIsRefusedWithItsSize(t *testing.T) {
	_, err := openDuckDB(t, "expands.parquet").Column("note")
	wantMessage(t, err, `"note"`, "3.0 GB")
}

func TestTextThatIsMeasuredFirstIsReadWhole(t *testing.T) {
	levels := []string{strings.Repeat("a", 1<<18), strings.Repeat("b", 1<<18)}
	values := slices.Repeat([]float64{0, nan, 1}, 130)
	data, err := NewTable(Categories("note", values, levels, false))
	if err != nil {
		t.Fatal(err)
	}
	got := mustColumn(t, mustOpen(t, mustWrite(t, data, Parquet)), "note")
	if !slices.Equal(got.Levels(), levels) || got.Values()[389] != 1 || !math.IsNaN(got.Values()[388]) {
		t.Errorf("got %d levels and %v", len(got.Levels()), got.Values())
	}
}
