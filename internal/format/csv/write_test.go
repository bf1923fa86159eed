package csv

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

func TestTextThatSpellsAMissingValueReadsBack(t *testing.T) {
	want := []string{"NA", "'NA", ".", "null", "ZA"}
	data, err := table.New(table.Categories("country", []float64{0, 1, 2, 3, 4}, want, false))
	check.OK(t, err)
	back := formattest.Read(t, Comma, formattest.Write(t, Comma, data))
	if got := formattest.Labels(formattest.Column(t, back, "country")); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestUUIDsAreWrittenInTheirUsualForm(t *testing.T) {
	id := []byte("\x12\x3e\x45\x67\xe8\x9b\x12\xd3\xa4\x56\x42\x66\x14\x17\x40\x00")
	values := arrays.Fixed(&arrow.FixedSizeBinaryType{ByteWidth: 16}, 1, []byte{1}, id)
	if got := printerOf(values, "")(0); got != "123e4567-e89b-12d3-a456-426614174000" {
		t.Errorf("got %s", got)
	}
}

func TestRowsAreWrittenAsPackageCSVWould(t *testing.T) {
	const rows = 50_000 // More than one block.
	r := rand.New(rand.NewPCG(9, 10))
	words := []string{"a", " a", "\u00a0", `\.`, `"`, "a,b", "a\tb", "a\r\nb", "NA", "=1", "é"}
	floats, integers, codes := make([]float64, rows), make([]float64, rows), make([]float64, rows)
	for row := range rows {
		floats[row] = pick(r, math.NaN(), r.NormFloat64()*math.Pow10(r.IntN(50)-25),
			pick(r, 0, math.Copysign(0, -1), 1e-5, 1e21, 3, math.Inf(1), math.Inf(-1)))
		integers[row] = pick(r, math.NaN(), float64(r.IntN(2000)-1000))
		codes[row] = pick(r, math.NaN(), float64(r.IntN(len(words))))
	}
	data, err := table.New(table.Floats("x", floats), table.Integers("n", integers), table.Categories("a,b", codes, words, false))
	check.OK(t, err)
	columns, err := data.Arrays(t.Context())
	check.OK(t, err)
	x, n, word := printerOf(columns[0], ""), printerOf(columns[1], ""), printerOf(columns[2], "")

	for separator, missing := range map[rune]string{',': "", '\t': "not\tasked"} {
		var got, want bytes.Buffer
		check.OK(t, write(t.Context(), &got, data, separator, format.WriteOptions{Missing: missing}))
		records := [][]string{data.Names()}
		for row := range rows {
			record := []string{cmp.Or(x(row), missing), cmp.Or(n(row), missing), cmp.Or(guardCell(word(row)), missing)}
			if cmp.Or(record...) == "" {
				record[0] = "NA"
			}
			records = append(records, record)
		}
		writer := csv.NewWriter(&want)
		writer.Comma = separator
		check.OK(t, writer.WriteAll(records))
		if !bytes.Equal(got.Bytes(), want.Bytes()) {
			t.Errorf("with %q between them, the cells differ", separator)
		}
	}
}
