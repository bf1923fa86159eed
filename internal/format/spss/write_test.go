package spss

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

func tableOf(t testing.TB, columns ...*table.Column) *table.Table {
	t.Helper()
	data, err := table.New(columns...)
	check.OK(t, err)
	return data
}

func parsed(t *testing.T, name string, storage arrow.DataType, texts ...string) *table.Column {
	t.Helper()
	values, err := arrays.FromLabels(storage, len(texts), func(row int) (string, bool) { return texts[row], texts[row] != "" })
	check.OK(t, err)
	return table.ColumnOf(arrow.Field{Name: name}, values)
}

// rewritten writes a table and reads it again. It also returns the losses that were reported.
func rewritten(t *testing.T, data *table.Table) (*table.Table, string) {
	t.Helper()
	var content bytes.Buffer
	var losses format.Losses
	check.OK(t, Format.Write(t.Context(), &content, data, format.WriteOptions{Losses: &losses}))
	return formattest.Read(t, Format, content.Bytes()), strings.Join(losses.Messages(), "\n")
}

func requireSame(t *testing.T, got, want *table.Table) {
	t.Helper()
	if !slices.Equal(got.Names(), want.Names()) {
		t.Fatalf("the columns are %q, want %q", got.Names(), want.Names())
	}
	summary := func(c *table.Column) string {
		return fmt.Sprint(c.Storage().ID(), c.Scale().Kind, c.Ordered(), c.Levels(), c.ValueLabels())
	}
	for _, name := range want.Names() {
		g := formattest.Column(t, got, name)
		w := formattest.Column(t, want, name)
		if summary(g) != summary(w) || g.Description() != w.Description() {
			t.Fatalf("%q is %s %q, want %s %q", name, summary(g), g.Description(), summary(w), w.Description())
		}
		if !formattest.SameValues(g.Values(), w.Values()) {
			t.Fatalf("%q has %v, want %v", name, g.Values(), w.Values())
		}
	}
}

func randomColumn(t *testing.T, random *rand.Rand, name string, rows int) *table.Column {
	draw := func(value func() float64) []float64 {
		values := make([]float64, rows)
		for row := range values {
			values[row] = value()
			if row > 0 && random.IntN(5) == 0 {
				values[row] = math.NaN()
			}
		}
		return values
	}
	between := func(low, high int64) func() float64 {
		return func() float64 { return float64(low + random.Int64N(high-low)) }
	}
	switch kind := random.IntN(10); kind {
	case 0:
		return table.Floats(name, draw(func() float64 { return random.NormFloat64() * math.Pow10(random.IntN(60)-30) }))
	case 1:
		return table.Floats(name, draw(func() float64 { return math.Round(random.NormFloat64()) })) // Some are -0.
	case 2:
		return table.Integers(name, draw(between(-105, 160)))
	case 3:
		return table.Booleans(name, draw(between(0, 2)))
	case 4:
		return table.Categories(name, draw(between(0, 3)), []string{"z", "é", "a", "unused"}, random.IntN(2) == 0)
	case 5:
		return table.Times(name, temporal.Scale{Kind: temporal.Date}, draw(between(-1e5, 1e5)))
	case 6:
		return table.Times(name, temporal.Scale{Kind: temporal.Timestamp}, draw(between(-4e9, 4e9)))
	case 7:
		kinds := []temporal.Kind{temporal.TimeOfDay, temporal.Duration}
		return table.Times(name, temporal.Scale{Kind: kinds[random.IntN(2)]}, draw(between(0, 86400)))
	}
	texts := make([]string, rows)
	widths := []int{1, 8, 9, 252, 255, 256, 504, 505, 510, 511, 757, 3000}
	for row := range texts {
		width := widths[random.IntN(len(widths))]
		texts[row] = clipped(strings.Repeat(fmt.Sprint(row, "€", strings.Repeat(" ", random.IntN(20))), width), width-1) + "x"
	}
	return parsed(t, name, arrow.BinaryTypes.String, texts...)
}

func TestRandomTablesRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	long := strings.Repeat("é", 40)
	names := []string{"x", "X", "x_2", "V1", "v2", "to", "v_to", "1st", "a b", "a_b", "a.", ".imp", "it's/(a):\n", long, long + "s"}
	for range 150 {
		rows := 1 + random.IntN(12)
		var columns []*table.Column
		for _, j := range random.Perm(len(names))[:1+random.IntN(len(names))] {
			columns = append(columns, randomColumn(t, random, names[j], rows))
		}
		data := tableOf(t, columns...)
		for _, f := range []format.Format{Format, Deflated} {
			content := formattest.Write(t, f, data)
			requireSame(t, formattest.Read(t, f, content), data)
			if !bytes.Equal(content, formattest.Write(t, f, data)) {
				t.Fatal("the same table gave other bytes")
			}
			d, err := readDictionary(bytes.NewReader(content))
			check.OK(t, err)
			seen := map[string]bool{}
			for _, v := range d.variables {
				name := string(v.name)
				if seen[strings.ToUpper(name)] || len(name) > 64 || name == "to" || strings.ContainsAny(name[:1], "1._") {
					t.Fatalf("SPSS does not allow the name %q", name)
				}
				seen[strings.ToUpper(name)] = true
			}
		}
	}
}

func TestManyRowsRoundTrip(t *testing.T) {
	const rows = zlibBlockSize / 8 // More than one block.
	random := rand.New(rand.NewPCG(7, 8))
	numbers := make([]float64, rows)
	codes := make([]float64, rows)
	for row := range numbers {
		numbers[row] = float64(row) + 0.5
		codes[row] = float64(random.IntN(3))
	}
	data := tableOf(t, table.Floats("x", numbers), table.Integers("y", codes), table.Integers("z", codes))
	requireSame(t, formattest.Read(t, Deflated, formattest.Write(t, Deflated, data)), data)
}

func TestSamplesAreRewrittenWithTheirOwnMissingValues(t *testing.T) {
	for _, name := range samples {
		data := formattest.Read(t, Format, formattest.Testdata(t, name))
		again, losses := rewritten(t, data)
		requireSame(t, again, data)
		if losses != "" {
			t.Errorf("%s: %s", name, losses)
		}
	}
}

func TestStatasCodesBecomeUserMissingValues(t *testing.T) {
	nan := math.NaN()
	for _, c := range []struct {
		largest         float64
		codes, declared string
	}{
		{5, "\x00cz\x00\x00\x00", "false 0 0 2"},
		{901, "\x00acez\x00", "true 9901 9926 0"},
		{1e15, "\x00acez\x00", "true -926 -901 0"},
	} {
		set := labelled.Dataset{Rows: 6, Variables: []labelled.Variable{{
			Name:    "y",
			Values:  []table.ValueLabel{{Value: ".c", Label: "Refused"}},
			Numbers: func() ([]float64, []byte) { return []float64{c.largest, nan, nan, nan, nan, nan}, []byte(c.codes) },
		}}}
		data, err := table.Assemble(set.Parts("data"))
		check.OK(t, err)
		again, losses := rewritten(t, data)
		for _, name := range []string{"y", "y_missing"} {
			got := formattest.Labels(formattest.Column(t, again, name))
			if want := formattest.Labels(formattest.Column(t, data, name)); !slices.Equal(got, want) {
				t.Errorf("%s is %q, want %q", name, got, want)
			}
		}
		if !slices.Contains(formattest.Column(t, again, "y").ValueLabels(), set.Variables[0].Values[0]) {
			t.Error("the code's label is lost")
		}
		d, err := readDictionary(bytes.NewReader(formattest.Write(t, Format, data)))
		check.OK(t, err)
		y := d.variables[0]
		if got := fmt.Sprint(y.hasRange, y.low, y.high, len(y.missing)); got != c.declared || len(d.variables) != 1 {
			t.Errorf("it declares %s, want %s", got, c.declared)
		}
		if !strings.Contains(losses, "user-missing") {
			t.Errorf("the losses are %q", losses)
		}
	}
}

func TestWhatCannotBeHeldIsReported(t *testing.T) {
	long := strings.Repeat("x", longestValueLabel)
	paris := temporal.Scale{Kind: temporal.Timestamp, Zone: time.FixedZone("+01:00", 3600)}
	for _, c := range []struct {
		column       *table.Column
		value, words string
	}{
		{parsed(t, "y", arrow.PrimitiveTypes.Int64, "9007199254740993"), "9007199254740993", "written as text"},
		{parsed(t, "y", arrow.BinaryTypes.String, "a "), "a", "blanks at the end"},
		{table.Categories("y", []float64{0}, []string{long + "a"}, false), long, "cut to 120"},
		{table.Categories("y", []float64{1}, []string{long + "a", long + "b"}, false), long + "b", "written as text"},
		{table.Times("y", paris, []float64{0}), "1970-01-01 00:00:00", "UTC"},
		{parsed(t, "y", &arrow.TimestampType{Unit: arrow.Microsecond}, "2020-01-01 00:00:00.000001"), "2020-01-01 00:00:00", "rounded"},
	} {
		again, losses := rewritten(t, tableOf(t, c.column))
		got := strings.Replace(formattest.Labels(formattest.Column(t, again, "y"))[0], "T", " ", 1)
		if got != c.value || !strings.Contains(losses, c.words) {
			t.Errorf("got %q and %q, want %q and %q", got, losses, c.value, c.words)
		}
	}
}

func TestWhatWouldChangeIsRefused(t *testing.T) {
	for words, column := range map[string]*table.Column{
		"cannot hold": table.Floats("y", []float64{-math.MaxFloat64}),
		"32767":       parsed(t, "y", arrow.BinaryTypes.String, strings.Repeat("x", longestString+1)),
		"15 digits":   parsed(t, "y", &arrow.Decimal128Type{Precision: 38, Scale: 18}, "1.234567890123456789"),
	} {
		check.Error(t, Format.Write(t.Context(), &bytes.Buffer{}, tableOf(t, column), format.WriteOptions{}), `"y"`, words)
	}
}

func TestARenamedVariableKeepsItsNewName(t *testing.T) {
	content := formattest.Write(t, Format, tableOf(t, table.Integers("a b", []float64{1})))
	content = bytes.Replace(content, []byte("=a_b"), []byte("=new"), 1)
	content = bytes.Replace(content, []byte("a_b:"), []byte("new:"), 1)
	if got := formattest.Read(t, Format, content).Names(); got[0] != "new" {
		t.Errorf("got %q", got)
	}
}

func TestAFactorKeepsItsLevelsBesideItsMissingCodes(t *testing.T) {
	set := labelled.Dataset{Rows: 3, Variables: []labelled.Variable{{
		Name:    "y",
		Notes:   map[string]string{typeNote: "ordered"},
		Values:  []table.ValueLabel{{Value: "1", Label: "low"}, {Value: "2", Label: "high"}, {Value: ".b", Label: "Refused"}},
		Numbers: func() ([]float64, []byte) { return []float64{2, math.NaN(), 1}, []byte{0, 'b', 0} },
	}}}
	data, err := table.Assemble(set.Parts("data"))
	check.OK(t, err)
	again, _ := rewritten(t, data)
	requireSame(t, again, data)
}
