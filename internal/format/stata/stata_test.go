package stata

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

func TestStataKeepsWhatItHasNoTypeFor(t *testing.T) {
	data, err := table.New(table.Categories("a b", []float64{1, math.NaN()}, []string{"low", "high"}, true),
		table.Booleans("a_b", []float64{0, 1}), table.Floats("in", []float64{1, 2}), table.Integers("1é", []float64{-5e15, 7}))
	check.OK(t, err)
	content := formattest.Write(t, Format, data)
	back := formattest.Read(t, Format, content)
	if !bytes.Equal(formattest.Write(t, csv.Comma, back), formattest.Write(t, csv.Comma, data)) ||
		!formattest.Column(t, back, "a b").Ordered() {
		t.Errorf("got\n%s", formattest.Write(t, csv.Comma, back))
	}
	d, err := open(t.Context(), format.Input{Content: bytes.NewReader(content)})
	check.OK(t, err)
	for j, want := range []string{"a_b_2", "a_b", "v_in", "v_1é"} {
		if d.Variables[j].Name != want {
			t.Errorf("got the name %q, want %q", d.Variables[j].Name, want)
		}
	}
	// Stata finds each section by the map, which our reader does not use.
	offsets := content[bytes.Index(content, []byte("<map>"))+5:]
	for i, tag := range strings.Fields("<stata_dta> <map> <variable_types> <varnames> <sortlist> <formats> " +
		"<value_label_names> <variable_labels> <characteristics> <data> <strls> <value_labels> </stata_dta>") {
		if !bytes.HasPrefix(content[binary.LittleEndian.Uint64(offsets[8*i:]):], []byte(tag)) {
			t.Errorf("the map does not lead to %s", tag)
		}
	}
	infinite, _ := table.New(table.Floats("x", []float64{math.Inf(1)}))
	check.Error(t, write(t.Context(), io.Discard, infinite, format.WriteOptions{}), "row 1", "cannot hold")
}

func FuzzStata(f *testing.F) {
	formattest.Fuzz(f, Format, Format, "haven/stata13.dta", "haven/stata14.dta", "haven/stata15.dta",
		"haven/stata113.dta", "haven/stata115.dta")
}
