package table

import (
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
)

// storedIntegers stands for a column that a file holds.
type storedIntegers struct{}

func (storedIntegers) Decode() (arrow.Array, error) { return Integers("", []float64{1}).Array() }
func (storedIntegers) HasValues() bool              { return true }

func TestMetadataForgetsChangedColumns(t *testing.T) {
	const (
		a, b   = `{"field_name":"a","pandas_type":"int64"}`, `{"field_name":"b","pandas_type":"int64"}`
		both   = `{"columns":[` + a + `,` + b + `],"index_columns":["b"]}`
		onlyA  = `{"columns":[` + a + `],"index_columns":[]}`
		schema = `{"type":"struct","fields":[{"name":"a"},{"name":"b"}]}`
	)
	entry := func(name string) *Entry { return EncodedEntry(arrow.Field{Name: name}, storedIntegers{}) }
	read, err := Assemble(Parts{
		Rows: 1, Entries: []*Entry{entry("a"), entry("b")},
		Metadata: arrow.NewMetadata([]string{sparkKey, pandasKey}, []string{schema, both}),
	})
	if err != nil {
		t.Fatal(err)
	}
	with := func(c *Column) *Table {
		changed, err := read.With(c)
		if err != nil {
			t.Fatal(err)
		}
		return changed
	}
	for name, c := range map[string]struct {
		table         *Table
		spark, pandas string
	}{
		"unchanged": {read, schema, both},
		"added":     {with(Floats("c", []float64{1})), "", both},
		"dropped":   {read.Without("b"), "", onlyA},
		"widened":   {with(Floats("b", []float64{1.5})), "", onlyA},
		"factor":    {with(Categories("b", []float64{0}, []string{"x"}, true)), "", onlyA},
	} {
		spark, _ := c.table.Metadata().GetValue(sparkKey)
		pandas, _ := c.table.Metadata().GetValue(pandasKey)
		if spark != c.spark || pandas != c.pandas {
			t.Errorf("%s: got %q and %q", name, spark, pandas)
		}
	}
}
