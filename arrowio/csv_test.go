package arrowio

import (
	"bytes"
	"compress/gzip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/mi/mi/internal/check"
)

func TestCSVTypes(t *testing.T) {
	for _, c := range []struct {
		cells string
		typ   Type
		want  string
	}{
		{"1|NA|-3", Integer, "1||-3"},
		{"1|2.5|.|1e3", Float, "1|2.5||1000"},
		{"TRUE||false", Boolean, "true||false"},
		{"01|10|#N/A", Category, "01|10|"},
		{"9007199254740993|9007199254740992", Category, "9007199254740993|9007199254740992"},
		{"123456789012345678901|123456789012345678902", Category, "123456789012345678901|123456789012345678902"},
		{"9007199254740993|0.5", Category, "9007199254740993|0.5"},
		{"-007|1", Category, "-007|1"},
		{"0x10|1_0", Category, "0x10|1_0"},
		{" b |a|NULL", Category, "b|a|"},
		{"NaN|NA", Float, "|"},
	} {
		column := mustColumn(t, mustOpen(t, []byte("x\n"+strings.ReplaceAll(c.cells, "|", "\n")+"\n")), "x")
		if got := strings.Join(labels(column), "|"); got != c.want || column.Type() != c.typ {
			t.Errorf("%s: got %s of type %d, want %s of type %d", c.cells, got, column.Type(), c.want, c.typ)
		}
	}
}

func TestCSVAsPeopleSaveIt(t *testing.T) {
	const clean = "âge,g\n1.5,b\n,a\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	if err != nil {
		t.Fatal(err)
	}
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	if _, err := zipper.Write([]byte(clean)); err != nil || zipper.Close() != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"byte-order mark": "\ufeff" + clean,
		"UTF-16":          utf16,
		"gzip":            zipped.String(),
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"tabs":            strings.ReplaceAll(clean, ",", "\t"),
		"semicolons":      strings.ReplaceAll(clean, ",", ";"),
		"padding":         strings.ReplaceAll(clean, ",", " , "),
		"blank lines":     strings.ReplaceAll(clean, "\n", "\n\n  \n"),
	} {
		table := mustOpen(t, []byte(content))
		if !sameValues(mustColumn(t, table, "âge").Values(), []float64{1.5, nan}) || !slices.Equal(mustColumn(t, table, "g").Levels(), []string{"a", "b"}) {
			t.Errorf("%s was misread", name)
		}
	}
}

func TestCSVErrors(t *testing.T) {
	for content, want := range map[string]string{
		"":                  "empty",
		"a,b\n1,2\n3\n":     "line 3 has 1 cells",
		"a,a\n1,2\n":        `both named "a"`,
		"a,b\n1,\"2\n":      "line 2",
		"a,b\n1,caf\xe9\n":  "line 2 is not UTF-8",
		"a,b\n\x00\x01,2\n": "not Parquet, Arrow or UTF-8",
	} {
		_, err := openBytes(t, "data.csv", []byte(content))
		check.Error(t, err, want)
	}
}

// FuzzCSV checks that whatever is read survives a trip through Parquet.
func FuzzCSV(f *testing.F) {
	for _, seed := range []string{"a,b\n1,x\n,\"y\"\"\"\n", "a\n\n1e5\n007\n", "\ufeffa;b\r\ntrue;NA\r\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		table, err := readCSV(t.Context(), bytes.NewReader(content))
		if err != nil {
			return
		}
		back := mustOpen(t, mustWrite(t, table, Parquet))
		for _, name := range table.Names() {
			if got, want := labels(mustColumn(t, back, name)), labels(mustColumn(t, table, name)); !slices.Equal(got, want) {
				t.Fatalf("column %q: got %q, want %q", name, got, want)
			}
		}
	})
}

func TestLabelsAndMissingCodes(t *testing.T) {
	table := mustOpen(t, []byte("icd,plain,income\n250.1,1.5,-9.0\n250.10,1.5,refused\n401,2,7\n"))
	if got := mustColumn(t, table, "icd").AsLabels().Levels(); !slices.Equal(got, []string{"250.1", "250.10", "401"}) {
		t.Errorf("got %q", got)
	}
	if mustColumn(t, table, "plain").AsLabels().Type() != Float {
		t.Error("numbers that are spelled alike became text")
	}
	if got := mustColumn(t, table, "income").Without([]string{"refused", "-9"}); got.Type() != Float || !sameValues(got.Values(), []float64{nan, nan, 7}) {
		t.Errorf("got %v", got.Values())
	}
}
