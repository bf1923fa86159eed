package csv

import (
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/check"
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
