package arrowio

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// labelCase is a table with one variable, y, that has something for a format to lose.
type labelCase struct {
	name         string
	values       arrow.Array
	label        string
	valueLabels  []string // each value, and then its label
	reasons      []string // the column y_missing
	dataSetLabel string
	// lostBy has the formats that cannot hold it, and must say so.
	lostBy string
	// recodedBy has those that hold it in another way, and may say so.
	recodedBy string
}

const withoutLabels = "csv tsv xlsx "

func labelCases(t *testing.T) []labelCase {
	t.Helper()
	must := func(values arrow.Array, err error) arrow.Array {
		check.OK(t, err)
		return values
	}
	ticks := func(storage arrow.DataType, first, second int64) arrow.Array {
		return arrays.FromTicks(storage, []byte{0b0011}, []int64{first, second, 0, 0})
	}
	factor := func(ordered bool) arrow.Array {
		return must(table.Categories("", []float64{2, 0, nan, nan}, []string{"low", "unused", "high"}, ordered).Array())
	}
	var (
		integers  = must(table.Integers("", []float64{1, -2, nan, nan}).Array())
		fractions = must(table.Floats("", []float64{1, 2.5, nan, nan}).Array())
		booleans  = must(table.Booleans("", []float64{1, 0, nan, nan}).Array())
		texts     = must(textsOf("m", "fé", "", ""))
		dates     = ticks(arrow.FixedWidthTypes.Date32, -4000, 19000)
		reasons   = []string{"none", "none", ".a", ".c"}
		refused   = []string{".a", "Refused", ".c", "Not asked"}
	)
	instants := func(unit arrow.TimeUnit, zone string, first int64) arrow.Array {
		return ticks(&arrow.TimestampType{Unit: unit, TimeZone: zone}, first, 0)
	}
	return []labelCase{
		{name: "integers", values: integers},
		{name: "fractions", values: fractions},
		{name: "booleans", values: booleans},
		{name: "text", values: texts},
		{name: "dates", values: dates},
		{name: "timestamps", values: instants(arrow.Millisecond, "", 1_600_000_000_250)},
		{name: "times", values: ticks(arrow.FixedWidthTypes.Time64us, 3_600_000_000, 86_399_000_000)},
		{name: "durations", values: ticks(arrow.FixedWidthTypes.Duration_s, 90, 200_000)},
		{
			name: "a zone", values: instants(arrow.Second, "Europe/Paris", 1_600_000_000),
			lostBy: "dta sav zsav", recodedBy: "xlsx",
		},
		{
			name: "nanoseconds", values: instants(arrow.Nanosecond, "UTC", 1_600_000_000_000_000_001),
			lostBy: "dta sav zsav rds", recodedBy: "xlsx",
		},

		{name: "data set label", values: integers, dataSetLabel: "Enquête 2020", lostBy: withoutLabels},
		{name: "long data set label", values: integers, dataSetLabel: strings.Repeat("x", 81), lostBy: withoutLabels + "dta sav zsav"},
		{name: "variable label", values: integers, label: `Âge, in "years"`, lostBy: withoutLabels},
		{name: "label of text", values: texts, label: "Sex", lostBy: withoutLabels},
		{name: "label of a date", values: dates, label: "Born", lostBy: withoutLabels},
		{name: "label of a boolean", values: booleans, label: "Voted", lostBy: withoutLabels},
		{name: "label of 80 characters", values: integers, label: strings.Repeat("é", 80), lostBy: withoutLabels},
		{name: "label of 81 characters", values: integers, label: strings.Repeat("x", 81), lostBy: withoutLabels + "dta"},

		{name: "all codes", values: integers, valueLabels: []string{"-2", "Não", "1", "Sim"}, lostBy: withoutLabels},
		{name: "some codes", values: integers, valueLabels: []string{"1", "Lowest"}, lostBy: withoutLabels},
		{name: "unused codes", values: integers, valueLabels: []string{"1", "Yes", "7", "Other"}, lostBy: withoutLabels},
		{name: "a shared label", values: integers, valueLabels: []string{"-2", "No", "1", "No"}, lostBy: withoutLabels},
		{name: "whole codes among fractions", values: fractions, valueLabels: []string{"1", "One"}, lostBy: withoutLabels},
		{name: "fractional codes", values: fractions, valueLabels: []string{"2.5", "Half"}, lostBy: withoutLabels + "dta"},
		{name: "a huge code", values: integers, valueLabels: []string{"2147483622", "Top"}, lostBy: withoutLabels + "dta"},
		{name: "codes of text", values: texts, valueLabels: []string{"m", "Male", "1", "One"}, lostBy: withoutLabels + "dta"},
		{name: "a long value label", values: integers, valueLabels: []string{"1", strings.Repeat("x", 121)}, lostBy: withoutLabels + "sav zsav"},

		{name: "factor", values: factor(false), lostBy: withoutLabels},
		{name: "label of a factor", values: factor(false), label: "Level", lostBy: withoutLabels},
		{name: "ordered factor", values: factor(true), lostBy: withoutLabels},

		{name: "reasons", values: integers, reasons: reasons, recodedBy: "sav zsav"},
		{name: "labelled reasons", values: fractions, reasons: reasons, valueLabels: refused, lostBy: withoutLabels, recodedBy: "sav zsav"},
		{name: "unused reasons", values: integers, valueLabels: refused, lostBy: withoutLabels + "sav zsav"},
		{name: "reasons of a date", values: dates, reasons: reasons, recodedBy: "sav zsav"},
		{
			name: "labelled reasons of a date", values: dates, reasons: reasons, valueLabels: refused,
			lostBy: withoutLabels + "rds", recodedBy: "sav zsav",
		},
		{name: "reasons of a factor", values: factor(true), reasons: reasons, lostBy: withoutLabels + "rds", recodedBy: "sav zsav"},
		{name: "reasons of a boolean", values: booleans, reasons: reasons, lostBy: "rds", recodedBy: "sav zsav"},
		{name: "reasons of text", values: texts, reasons: reasons},
		{name: "reasons of filled cells", values: integers, reasons: []string{".a", "none", ".a", ".c"}, recodedBy: "sav zsav"},
		{
			name: "SPSS's reasons", values: integers, reasons: []string{"none", "none", ".a", ".b"},
			valueLabels: []string{"8", "Refused", ".a", "Refused", ".b", "9"}, lostBy: withoutLabels,
		},
	}
}

func textsOf(texts ...string) (arrow.Array, error) {
	return arrays.FromLabels(arrow.BinaryTypes.String, len(texts), func(i int) (string, bool) { return texts[i], texts[i] != "" })
}

func (c labelCase) table(t *testing.T) *Table {
	t.Helper()
	metadata := map[string]string{}
	if c.label != "" {
		metadata[table.LabelKey] = c.label
	}
	var valueLabels []table.ValueLabel
	for pair := range slices.Chunk(c.valueLabels, 2) {
		valueLabels = append(valueLabels, table.ValueLabel{Value: pair[0], Label: pair[1]})
	}
	if valueLabels != nil {
		encoded, err := json.Marshal(valueLabels)
		check.OK(t, err)
		metadata[table.ValueLabelsKey] = string(encoded)
	}
	id := table.NewEntry(arrow.Field{Name: "id", Nullable: true}, table.Integers("", []float64{1, 2, 3, 4}).Array)
	field := arrow.Field{Name: "y", Nullable: true, Metadata: arrow.MetadataFrom(metadata)}
	y := table.NewEntry(field, func() (arrow.Array, error) { return c.values, nil })
	parts := table.Parts{Source: c.name, Rows: 4, Entries: []*table.Entry{id, y}}
	if c.reasons != nil {
		read := func() (arrow.Array, error) { return textsOf(c.reasons...) }
		parts.Entries = append(parts.Entries, table.NewEntry(arrow.Field{Name: "y_missing", Nullable: true}, read))
	}
	if c.dataSetLabel != "" {
		parts.Metadata = arrow.MetadataFrom(map[string]string{table.LabelKey: c.dataSetLabel})
	}
	data, err := outerTable(table.Assemble(parts))
	check.OK(t, err)
	return data
}

// contentsOf lists all that a round trip should keep, in an order of its own.
func contentsOf(t *testing.T, data *Table) (contents []string) {
	t.Helper()
	label, _ := data.inner().Metadata().GetValue(table.LabelKey)
	contents = append(contents, "data set: "+label)
	for _, name := range data.Names() {
		c := mustColumn(t, data, name).inner()
		values := fmt.Sprintf("%q", labels((*Column)(c)))
		if scale := c.Scale(); scale.IsTime() {
			values = fmt.Sprint(scale.Kind, c.Values())
		}
		if zone := c.Scale().Zone; zone != nil && zone.String() != "UTC" { // R writes UTC for no zone.
			contents = append(contents, fmt.Sprintf("%s: zone %s", name, zone))
		}
		contents = append(contents,
			fmt.Sprintf("%s: values %s", name, values),
			fmt.Sprintf("%s: label %q", name, c.Description()),
			fmt.Sprintf("%s: levels %q, ordered %v", name, c.Levels(), c.Ordered()))
		for _, l := range c.ValueLabels() {
			contents = append(contents, fmt.Sprintf("%s: %s is %q", name, l.Value, l.Label))
		}
	}
	slices.Sort(contents)
	return contents
}

// through writes a table and reads it back, with what the writer and the reader had to say.
func through(t *testing.T, data *Table, f format.Format) (back *Table, messages []string) {
	t.Helper()
	var content bytes.Buffer
	var losses format.Losses
	check.OK(t, f.Write(t.Context(), &content, data.inner(), format.WriteOptions{Losses: &losses}))
	back, err := openBytes(t, "data"+f.Extensions[0], content.Bytes())
	check.OK(t, err)
	return back, append(losses.Messages(), back.Warnings()...)
}

// follow takes a case through one more format, the last of the route. It returns nil if it did not survive.
func (c labelCase) follow(t *testing.T, data *Table, route ...format.Format) *Table {
	t.Helper()
	var names []string
	recoded := false
	for _, f := range route {
		names = append(names, f.Name)
		recoded = recoded || isAmong(f, c.recodedBy)
	}
	last := route[len(route)-1]
	back, messages := through(t, data, last)
	if isAmong(last, c.lostBy) {
		named := func(message string) bool { return strings.HasSuffix(message, ": y") || c.dataSetLabel != "" }
		if !slices.ContainsFunc(messages, named) {
			t.Errorf("%s: the loss was not reported: %q", names, messages)
		}
		return nil
	}
	if len(messages) > 0 && !recoded {
		t.Errorf("%s: a needless warning: %q", names, messages)
	}
	got, want := contentsOf(t, back), contentsOf(t, c.table(t))
	if recoded { // The new codes have labels too.
		got = slices.DeleteFunc(got, func(item string) bool { return strings.Contains(item, " is ") && !slices.Contains(want, item) })
	}
	if isAmong(last, withoutLabels) { // Text has each time's offset, which is all that it needs.
		want = slices.DeleteFunc(want, func(item string) bool { return strings.Contains(item, ": zone ") })
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s: got\n%s\nwant\n%s", names, strings.Join(got, "\n"), strings.Join(want, "\n"))
		return nil
	}
	return back
}

func isAmong(f format.Format, names string) bool {
	return slices.Contains(strings.Fields(names), f.Name)
}

func TestLabelsSurviveEveryPairOfFormatsOrAreReported(t *testing.T) {
	const unpaired = withoutLabels + "arrows zsav" // The last two are other wrappings of arrow and sav.
	for _, c := range labelCases(t) {
		t.Run(c.name, func(t *testing.T) {
			for _, first := range writable() {
				back := c.follow(t, c.table(t), first)
				if back == nil || isAmong(first, unpaired) {
					continue
				}
				for _, second := range writable() {
					if !isAmong(second, unpaired) {
						c.follow(t, back, first, second)
					}
				}
			}
		})
	}
}

func TestSaveWarnsOnceForEachKindOfLoss(t *testing.T) {
	var columns []*Column
	for j := range 10 {
		columns = append(columns, Categories(fmt.Sprint("q", j), []float64{0, 1}, []string{"low", "high"}, false))
	}
	data, err := NewTable(append(columns, Categories("sorted", []float64{1, 0}, []string{"a", "b"}, false))...)
	check.OK(t, err)
	path := filepath.Join(t.TempDir(), "out.csv")
	var got []string
	check.OK(t, data.Save(t.Context(), path, SaveOptions{Warn: func(message string) { got = append(got, message) }}))
	want := path + ": the order of categories is left out: q0, q1, q2, q3, q4, q5, q6, q7 and 2 more"
	if !slices.Equal(got, []string{want}) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLongDecimalsAreRefusedBeforeOtherColumnsAreRead(t *testing.T) {
	storage := &arrow.Decimal128Type{Precision: 38, Scale: 18}
	other := table.NewEntry(arrow.Field{Name: "x"}, func() (arrow.Array, error) {
		t.Error("another column was read")
		return nil, os.ErrInvalid
	})
	long := table.NewEntry(arrow.Field{Name: "y", Type: storage}, func() (arrow.Array, error) {
		return arrays.FromNumbers(storage, []float64{1.5})
	})
	data, err := outerTable(table.Assemble(table.Parts{Rows: 1, Entries: []*table.Entry{other, long}}))
	check.OK(t, err)
	check.Error(t, data.Save(t.Context(), filepath.Join(t.TempDir(), "out.dta"), SaveOptions{}), `"y"`, "15 digits")
}
