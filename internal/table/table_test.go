package table_test

import (
	"maps"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

func TestWithLeavesTheOriginal(t *testing.T) {
	data, _ := table.New(table.Floats("x", []float64{1}))
	derived, err := data.With(table.Floats("x", []float64{2}), table.Floats("y", []float64{3}))
	if err != nil {
		t.Fatal(err)
	}
	if data.Has("y") || formattest.Column(t, data, "x").Values()[0] != 1 || formattest.Column(t, derived, "x").Values()[0] != 2 {
		t.Error("the tables share a change")
	}
}

func TestBadTables(t *testing.T) {
	_, err := table.New(table.Floats("x", []float64{1}), table.Floats("x", []float64{2}))
	check.Error(t, err, `both named "x"`)
	_, err = table.New(table.Floats("x", []float64{1}), table.Floats("y", nil))
	check.Error(t, err, `"y" has 0 values for 1 rows`)
	_, err = table.New(table.Categories("g", []float64{0, 2}, []string{"a", "b"}, false))
	check.Error(t, err, `"g", row 2`)

	data, _ := table.New(table.Integers("income", []float64{1, 2.5}))
	_, err = data.Column("incom")
	check.Error(t, err, `no column "incom"`, `did you mean "income"?`)
	_, err = data.Arrays(t.Context())
	check.Error(t, err, `"income"`, "row 2", "2.5")
}

func TestAColumnIsReadOnlyWhenAskedForAndOnce(t *testing.T) {
	reads := map[string]int{}
	entry := func(name string) *table.Entry {
		return table.NewEntry(arrow.Field{Name: name}, func() (arrow.Array, error) {
			reads[name]++
			return table.Floats(name, []float64{1}).Array()
		})
	}
	data, err := table.Assemble(table.Parts{Rows: 1, Entries: []*table.Entry{entry("used"), entry("unused")}})
	check.OK(t, err)
	formattest.Column(t, data, "used")
	formattest.Column(t, data.Without("unused"), "used")
	if want := map[string]int{"used": 1}; !maps.Equal(reads, want) {
		t.Errorf("got the reads %v, want %v", reads, want)
	}
}
