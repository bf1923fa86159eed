package arrowio

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/statfile"
)

var havenFiles = []string{"stata13.dta", "stata14.dta", "stata15.dta", "sas5.xpt", "sas8.xpt"}

func havenFile(t testing.TB, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(check.Testdata("haven/" + name))
	check.OK(t, err)
	return content
}

// As in testdata/scripts/haven.R.
const havenSample = `race,race_missing,income,count,town,born,seen
1,none,-1234.5,-127,São Paulo,1959-12-31,2020-05-17T12:30:15
2,none,0.0,100,,1960-01-01,2020-05-17T12:30:16
,.a,0.00001,101,a,1970-01-01,2020-05-17T12:31:15
3,none,3000000000000000.0,32741,b,2024-02-29,2020-05-17T13:30:15
,none,,,c,,
,.r,0.1,2147483620,'=1+1,1900-01-01,2020-05-18T12:30:15
`

func TestFilesFromHavenSurviveEveryFormat(t *testing.T) {
	for _, name := range havenFiles {
		table := mustOpen(t, havenFile(t, name))
		for _, format := range []Format{Parquet, Stata, Arrow, Stata} {
			common := table.Without("essay", "a_name_of_more_than_eight")
			if got := string(mustWrite(t, common, CSV)); got != havenSample {
				t.Fatalf("%s, before %s:\n%s", name, format, got)
			}
			race := mustColumn(t, table, "race")
			if race.Description() != "Race, self-reported" || !mustColumn(t, table, "race_missing").HoldsMissingCodes() {
				t.Errorf("%s, before %s: the label is %q", name, format, race.Description())
			}
			if strings.HasPrefix(name, "stata") {
				if got := fmt.Sprint(valueLabelsOf(race.field)); got != "[{1 White} {2 Não sabe} {3 Other} {.r Refused}]" || !race.FullyLabelled() {
					t.Errorf("%s, before %s: %s", name, format, got)
				}
				if got := labels(mustColumn(t, table, "essay")); got[0] != strings.Repeat("x", 3000) || got[1] != "short" || got[2] != "" {
					t.Errorf("%s, before %s: the long strings changed", name, format)
				}
			} else if name == "sas8.xpt" && mustColumn(t, table, "a_name_of_more_than_eight").Description() != strings.TrimSpace(strings.Repeat("long ", 12)) {
				t.Errorf("before %s, the long label is lost", format)
			}
			table = mustOpen(t, mustWrite(t, table, format))
		}
	}
}

func TestStataKeepsWhatItHasNoTypeFor(t *testing.T) {
	table, err := NewTable(Categories("a b", []float64{1, nan}, []string{"low", "high"}, true), Booleans("a_b", []float64{0, 1}), Floats("in", []float64{1, 2}), Integers("1é", []float64{-5e15, 7}))
	check.OK(t, err)
	content := mustWrite(t, table, Stata)
	if back := mustOpen(t, content); !bytes.Equal(mustWrite(t, back, CSV), mustWrite(t, table, CSV)) || !mustColumn(t, back, "a b").Ordered() {
		t.Errorf("got\n%s", mustWrite(t, back, CSV))
	}
	d, err := statfile.ReadStata(content, nil)
	check.OK(t, err)
	for j, want := range []string{"a_b_2", "a_b", "v_in", "v_1é"} {
		if d.Variables[j].Name != want {
			t.Errorf("got the name %q, want %q", d.Variables[j].Name, want)
		}
	}
	// Stata finds each section by the map, which our reader does not use.
	offsets := content[bytes.Index(content, []byte("<map>"))+5:]
	for i, tag := range strings.Fields("<stata_dta> <map> <variable_types> <varnames> <sortlist> <formats> <value_label_names> <variable_labels> <characteristics> <data> <strls> <value_labels> </stata_dta>") {
		if !bytes.HasPrefix(content[binary.LittleEndian.Uint64(offsets[8*i:]):], []byte(tag)) {
			t.Errorf("the map does not lead to %s", tag)
		}
	}
	infinite, _ := NewTable(Floats("x", []float64{math.Inf(1)}))
	check.Error(t, infinite.Write(t.Context(), new(bytes.Buffer), Stata), "row 1", "cannot hold")
}

func TestEveryTruncatedStataFileIsRefused(t *testing.T) {
	content := havenFile(t, "stata14.dta")
	for length := range content {
		if _, err := openBytes(t, "data.dta", content[:length]); err == nil {
			t.Fatalf("%d of %d bytes were read", length, len(content))
		}
	}
}

func TestOtherFormatsSayHowToConvert(t *testing.T) {
	for name, want := range map[string]string{"a.sav": "haven::read_sav", "a.sas7bdat": "haven::read_sas", "a.dta": "Stata 13", "a.xlsx": "save the sheet as CSV"} {
		_, err := openBytes(t, name, []byte("PK\x03\x04"))
		check.Error(t, err, want)
	}
}

// fuzzLabelled checks that no panic is behind an error, and that what is read survives Stata's format.
func fuzzLabelled(f *testing.F, extension string, read func([]byte, statfile.Decoder) (*statfile.Dataset, error)) {
	f.Helper()
	for _, name := range havenFiles {
		if strings.HasSuffix(name, extension) {
			f.Add(havenFile(f, name))
		}
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		table, err := ReadOptions{}.readLabelled(bytes.NewReader(content), read)
		if err != nil {
			return
		}
		var written bytes.Buffer
		if err := table.writeStata(t.Context(), &written); err != nil {
			if strings.Contains(err.Error(), "runtime error") {
				t.Fatal(err)
			}
			return
		}
		back := mustOpen(t, written.Bytes())
		for _, name := range table.Names() {
			if was := mustColumn(t, table, name); name != "" && !strings.Contains(name, "\x00") && !was.HoldsMissingCodes() && !slices.Equal(labels(mustColumn(t, back, name)), labels(was)) {
				t.Fatalf("column %q: got %q, want %q", name, labels(mustColumn(t, back, name)), labels(was))
			}
		}
	})
}

func FuzzStata(f *testing.F)     { fuzzLabelled(f, ".dta", statfile.ReadStata) }
func FuzzTransport(f *testing.F) { fuzzLabelled(f, ".xpt", statfile.ReadTransport) }
