package csv

import (
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/format/parquet"
	"github.com/mi/mi/internal/table"
)

func readWith(t *testing.T, options format.ReadOptions, content string) (*table.Table, error) {
	t.Helper()
	return read(t.Context(), format.Input{Content: strings.NewReader(content), Options: options})
}

func TestTypes(t *testing.T) {
	for _, c := range []struct {
		cells string
		typ   table.Type
		want  string
	}{
		{"1|NA|-3", table.Integer, "1||-3"},
		{"1|2.5|.|1e3", table.Float, "1|2.5||1000"},
		{"TRUE||false", table.Boolean, "true||false"},
		{"01|10|#N/A", table.Category, "01|10|"},
		{"9007199254740993|9007199254740992", table.Category, "9007199254740993|9007199254740992"},
		{"123456789012345678901|123456789012345678902", table.Category, "123456789012345678901|123456789012345678902"},
		{"9007199254740993|0.5", table.Category, "9007199254740993|0.5"},
		{"-007|1", table.Category, "-007|1"},
		{"0x10|1_0", table.Category, "0x10|1_0"},
		{" b |a|NULL", table.Category, "b|a|"},
		{"NaN|NA", table.Float, "|"},
	} {
		column := formattest.Column(t, formattest.Read(t, Comma, []byte("x\n"+strings.ReplaceAll(c.cells, "|", "\n")+"\n")), "x")
		if got := strings.Join(formattest.Labels(column), "|"); got != c.want || column.Type() != c.typ {
			t.Errorf("%s: got %s of type %d, want %s of type %d", c.cells, got, column.Type(), c.want, c.typ)
		}
	}
}

func TestTextAsPeopleSaveIt(t *testing.T) {
	const clean = "âge,g\n1.5,b\n,a\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"byte-order mark":      "\ufeff" + clean,
		"UTF-16":               utf16,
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
		data := formattest.Read(t, Comma, []byte(content))
		if !formattest.SameValues(formattest.Column(t, data, "âge").Values(), []float64{1.5, math.NaN()}) ||
			!slices.Equal(formattest.Column(t, data, "g").Levels(), []string{"a", "b"}) {
			t.Errorf("%s was misread", name)
		}
	}
}

func TestLabelsAndMissingCodes(t *testing.T) {
	data := formattest.Read(t, Comma, []byte("icd,plain,income\n250.1,1.5,-9.0\n250.10,1.5,refused\n401,2,7\n"))
	if got := formattest.Column(t, data, "icd").AsLabels().Levels(); !slices.Equal(got, []string{"250.1", "250.10", "401"}) {
		t.Errorf("got %q", got)
	}
	if formattest.Column(t, data, "plain").AsLabels().Type() != table.Float {
		t.Error("numbers that are spelled alike became text")
	}
	got := formattest.Column(t, data, "income").WithMissingCodes([]string{"refused", "-9"})
	if got.Type() != table.Float || !formattest.SameValues(got.Values(), []float64{math.NaN(), math.NaN(), 7}) {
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
		{"x;y\n1.234;1\n2;2\n", "", "decimal mark"},
		{"x;y\n1,234;1\n2;2\n", "", "decimal mark"},
		{"x,y\n\"1,2\",1\n2,2\n", "", "decimal mark"},
		{"x;y\n1,234;1\n2;2\n", ",", "1.234|2"},
		{"x,y\n\"1,2\",1\n2,2\n", ".", "1,2|2"},
	} {
		data, err := readWith(t, format.ReadOptions{Decimal: c.decimal}, c.content)
		check.OK(t, err)
		if column, err := data.Column("x"); err != nil || c.want == "decimal mark" {
			check.Error(t, err, c.want, "row 1")
		} else if got := strings.Join(formattest.Labels(column), "|"); got != c.want {
			t.Errorf("%q: got %s, want %s", c.content, got, c.want)
		}
	}
}

func TestOptionsSettleTheRest(t *testing.T) {
	options := format.ReadOptions{Separator: ":", Encoding: "windows-1251", HeaderLine: 2, Missing: []string{"?"}}
	data, err := readWith(t, options, "a:b\n1:2\nNA:?\n\xc4\xe0:3\n")
	check.OK(t, err)
	if got := string(formattest.Write(t, Comma, data)); got != "1,2\n'NA,\nДа,3\n" {
		t.Errorf("got %q", got)
	}
}

func TestFormulasStayText(t *testing.T) {
	texts := []string{"'=quoted", "+x", "-1", "=cmd()", "@a"}
	data, _ := table.New(table.Categories("=name", []float64{0, 1, 2, 3, 4}, texts, false))
	written := formattest.Write(t, Comma, data)
	back := formattest.Labels(formattest.Column(t, formattest.Read(t, Comma, written), "=name"))
	if string(written) != "'=name\n''=quoted\n'+x\n-1\n'=cmd()\n'@a\n" || !slices.Equal(back, texts) {
		t.Errorf("got %q", written)
	}
}

func TestARowOfTotalsIsPointedOut(t *testing.T) {
	for content, want := range map[string]int{"g,y\na,1\nb,2\nTotal,3\n": 1, "g,y\nTotal,1\nb,2\nTotal,3\n": 0, "g,y\nTotal,3\n": 0} {
		if got := formattest.Read(t, Comma, []byte(content)).Warnings(); len(got) != want {
			t.Errorf("%q: %q", content, got)
		}
	}
}

func TestErrors(t *testing.T) {
	for content, want := range map[string]string{
		"":                                  "empty",
		"a,b\n1,2\n3\n":                     "line 3 has 1 cells",
		"1,2\n3,4\n":                        "header_line",
		"a" + strings.Repeat(",", 1<<20):    "limit of 120000 columns",
		"a\n" + strings.Repeat("x", 17<<20): "line 2 is longer than the limit",
		"a,a\n1,2\n":                        `both named "a"`,
		"a,b\n1,\"2\n":                      "line 2",
		"a,b\n1,\xcc\xee\xf1\xea\xe2\xe0\n": "line 2 is not UTF-8; name the file's encoding with the option encoding",
		"a,b\n\x00\x01,2\n":                 "not text",
	} {
		_, err := formattest.Open(t, Comma, []byte(content))
		check.Error(t, err, want)
	}
}

// FuzzCSV checks that whatever is read survives a trip through Parquet.
func FuzzCSV(f *testing.F) {
	for _, seed := range []string{"a,b\n1,x\n,\"y\"\"\"\n", "a\n\n1e5\n007\n", "\ufeffa;b\r\ntrue;NA\r\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		data, err := formattest.Open(t, Comma, content)
		if err != nil {
			return
		}
		back := formattest.Read(t, parquet.Format, formattest.Write(t, parquet.Format, data))
		for _, name := range data.Names() {
			if got, want := formattest.Labels(formattest.Column(t, back, name)), formattest.Labels(formattest.Column(t, data, name)); !slices.Equal(got, want) {
				t.Fatalf("column %q: got %q, want %q", name, got, want)
			}
		}
	})
}

func TestASecondRowOfNamesIsPointedOut(t *testing.T) {
	for content, want := range map[string]string{
		"g,y\n,kg\na,1\nb,2.5\n":            `with "kg" above the numbers of "y"`,
		"body,\nsex,mass\nf,1\nm,2\n":       "",
		"who,,\nsex,age,mass\nf,1,2\nm,2,3": "",
		"a,,b\nsex,age,mass\nf,1,2\nm,2,3":  `with "age" above the numbers of "column_2"`,
		"g;y\nsex;kg\na;1,5\nb;2,5\n":       `with "kg" above the numbers of "y"`,
		"g,y\na,refused\nb,2\nc,refused\n":  "",
		"g,y\na,007\nb,2\n":                 "",
		"g,y\na,NA\nb,2\n":                  "",
		"g,y\na,note\nb,\n":                 "",
	} {
		warnings := strings.Join(formattest.Read(t, Comma, []byte(content)).Warnings(), "\n")
		if strings.Contains(warnings, "second row") != (want != "") || !strings.Contains(warnings, want) {
			t.Errorf("%q: %s", content, warnings)
		}
	}
}
