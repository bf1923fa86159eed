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
		"byte-order mark":      "\ufeff" + clean,
		"UTF-16":               utf16,
		"gzip":                 zipped.String(),
		"CRLF":                 strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                   strings.ReplaceAll(clean, "\n", "\r"),
		"tabs":                 strings.ReplaceAll(clean, ",", "\t"),
		"semicolons":           strings.ReplaceAll(clean, ",", ";"),
		"padding":              strings.ReplaceAll(clean, ",", " , "),
		"UTF-16 with no mark":  utf16[2:],
		"Windows-1252":         strings.ReplaceAll(clean, "â", "\xe2"),
		"decimal commas":       "âge;g\n1,5;b\n;a\n",
		"mixed line ends":      "âge,g\r\r\n1.5,b\r,a\n\x1a",
		"a title":              "Survey of 2020\n\n" + clean,
		"a padded title":       "Survey of 2020,\n,\n" + clean,
		"blank rows":           clean + ",\n , \n",
		"a declared separator": "sep=;\n" + strings.ReplaceAll(clean, ",", ";"),
		"padded quotes":        "\"âge\" , \"g\" \n1.5, \"b\" \n,a\n",
		"trailing separators":  strings.ReplaceAll(clean, "\n", ",\n"),
		"blank lines":          strings.ReplaceAll(clean, "\n", "\n\n  \n"),
	} {
		table := mustOpen(t, []byte(content))
		if !sameValues(mustColumn(t, table, "âge").Values(), []float64{1.5, nan}) || !slices.Equal(mustColumn(t, table, "g").Levels(), []string{"a", "b"}) {
			t.Errorf("%s was misread", name)
		}
	}
}

func TestCSVErrors(t *testing.T) {
	for content, want := range map[string]string{
		"":                                  "empty",
		"a,b\n1,2\n3\n":                     "line 3 has 1 cells",
		"1,2\n3,4\n":                        "--header-line",
		"a" + strings.Repeat(",", 1<<20):    "limit of 120000 columns",
		"a\n" + strings.Repeat("x", 17<<20): "line 2 is longer than the limit",
		"a,a\n1,2\n":                        `both named "a"`,
		"a,b\n1,\"2\n":                      "line 2",
		"a,b\n1,\xcc\xee\xf1\xea\xe2\xe0\n": "line 2 is not UTF-8; name the file's encoding with --encoding",
		"a,b\n\x00\x01,2\n":                 "not Parquet, Arrow, Stata",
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
		table, err := ReadOptions{}.readCSV(t.Context(), bytes.NewReader(content))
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
	if got := mustColumn(t, table, "income").WithMissingCodes([]string{"refused", "-9"}); got.Type() != Float || !sameValues(got.Values(), []float64{nan, nan, 7}) {
		t.Errorf("got %v", got.Values())
	}
}

func TestDecimalMarks(t *testing.T) {
	for _, c := range []struct{ content, decimal, want string }{
		{"x;y\n1.234,5;1\n−2,25;2\n", "", "1234.5|-2.25"},
		{"x;y\n1.234;1,5\n2;2\n", "", "1234|2"},
		{"x;y\n1.234;1.5\n2;2\n", "", "1.234|2"},
		{"x,y\n\"1,234\",1.5\n2,2\n", "", "1234|2"},
		{"x,y\n1.234,\"a, 1\"\n2,b\n", "", "1.234|2"},
		{"x;y\n1,5;1\nrefused;2\n2,5;3\n", "", "1.5|refused|2.5"},
		{"x;y\n1.234;1\n2;2\n", "", "--decimal"},
		{"x;y\n1,234;1\n2;2\n", "", "--decimal"},
		{"x,y\n\"1,2\",1\n2,2\n", "", "--decimal"},
		{"x;y\n1,234;1\n2;2\n", ",", "1.234|2"},
		{"x,y\n\"1,2\",1\n2,2\n", ".", "1,2|2"},
	} {
		table, err := ReadOptions{Decimal: c.decimal}.readCSV(t.Context(), strings.NewReader(c.content))
		check.OK(t, err)
		if column, err := table.Column("x"); err != nil || c.want == "--decimal" {
			check.Error(t, err, c.want, "row 1")
		} else if got := strings.Join(labels(column), "|"); got != c.want {
			t.Errorf("%q: got %s, want %s", c.content, got, c.want)
		}
	}
}

func TestOptionsSettleTheRest(t *testing.T) {
	table, err := ReadOptions{Separator: ":", Encoding: "windows-1251", HeaderLine: 2, Missing: []string{"?"}}.readCSV(t.Context(), strings.NewReader("a:b\n1:2\nNA:?\n\xc4\xe0:3\n"))
	check.OK(t, err)
	if got := string(mustWrite(t, table, CSV)); got != "1,2\nNA,\nДа,3\n" {
		t.Errorf("got %q", got)
	}
}

func TestFormulasStayText(t *testing.T) {
	texts := []string{"'=quoted", "+x", "-1", "=cmd()", "@a"}
	table, _ := NewTable(Categories("=name", []float64{0, 1, 2, 3, 4}, texts, false))
	written := mustWrite(t, table, CSV)
	if string(written) != "'=name\n''=quoted\n'+x\n-1\n'=cmd()\n'@a\n" || !slices.Equal(labels(mustColumn(t, mustOpen(t, written), "=name")), texts) {
		t.Errorf("got %q", written)
	}
}

func TestARowOfTotalsIsPointedOut(t *testing.T) {
	for content, want := range map[string]int{"g,y\na,1\nb,2\nTotal,3\n": 1, "g,y\nTotal,1\nb,2\nTotal,3\n": 0, "g,y\nTotal,3\n": 0} {
		if got := mustOpen(t, []byte(content)).Warnings(); len(got) != want {
			t.Errorf("%q: %q", content, got)
		}
	}
}
