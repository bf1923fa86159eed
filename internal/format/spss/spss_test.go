package spss

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/format/ipc"
	"github.com/mi/mi/internal/table"
)

var samples = []string{"spss/plain.sav", "spss/bytecode.sav", "spss/zlib.zsav", "spss/pspp.sav"}

func sample(t *testing.T, name string) *table.Table {
	t.Helper()
	return formattest.Read(t, Format, formattest.Testdata(t, "spss/"+name))
}

func TestValuesAreHavens(t *testing.T) {
	for _, want := range check.Reference(t, "spss.csv") {
		column := formattest.Column(t, sample(t, want.Text("file")), want.Text("name"))
		row := int(want.Number("row")) - 1
		got := column.Values()[row]
		var same bool
		switch {
		case want.Text("value") == "":
			same = math.IsNaN(got)
		case want.Text("text") == "TRUE":
			same = column.Label(got) == want.Text("value")
		default:
			same = got == want.Number("value")
		}
		if !same {
			t.Errorf("%s, %s, row %d: got %q, want %q",
				want.Text("file"), column.Name(), row+1, column.Label(got), want.Text("value"))
		}
	}
}

func TestUserMissingValuesKeepTheirReason(t *testing.T) {
	for _, c := range []struct{ file, name, codes, labels string }{
		{"zlib.zsav", "satisfaction_with_life", "none none .b .a none none",
			"[{1 Low} {8 Não sabe} {9 Refused} {.a Não sabe} {.b Refused}]"},
		{"plain.sav", "income", "none .d none .a .b .c", "[{-1 Skipped} {.a Skipped} {.b 999} {.c -99} {.d -7}]"},
		{"bytecode.sav", "town", "none none .a none none none", "[{NA Unknown} {.a Unknown}]"},
		{"pspp.sav", "miasto", "none .a .b", "[{odmowa Odmówił} {.a brak} {.b Odmówił}]"},
		{"pspp.sav", "wiek", "none .a none", "[{.a -5}]"},
	} {
		data := sample(t, c.file)
		codes := formattest.Labels(formattest.Column(t, data, table.CodesColumn(c.name)))
		if got := strings.Join(codes, " "); got != c.codes {
			t.Errorf("%s has the codes %s, want %s", c.name, got, c.codes)
		}
		if got := fmt.Sprint(formattest.Column(t, data, c.name).ValueLabels()); got != c.labels {
			t.Errorf("%s has the labels %s, want %s", c.name, got, c.labels)
		}
	}
	if got := formattest.Column(t, sample(t, "plain.sav"), "satisfaction_with_life").Description(); got != "Satisfação" {
		t.Errorf("the variable's label is %q", got)
	}
}

// build lays out a file of a number X and a string S of width 8, which does not say how many cases it has.
func build(order binary.ByteOrder, compression int32, numbers []float64, texts []string) []byte {
	put := func(to *bytes.Buffer, values ...any) {
		for _, value := range values {
			_ = binary.Write(to, order, value) // A buffer takes all.
		}
	}
	var file, data, codes, literals bytes.Buffer
	put(&file, fmt.Appendf(nil, "%-64s", "$FL2"), []int32{2, 2, compression, 0, -1}, 100.0, make([]byte, 84))
	put(&file, []int32{2, 0, 0, 1, 0x50802, 0x50802}, []byte("X       "), 9.0)
	put(&file, []int32{2, 8, 0, 0, 0x10800, 0x10800}, []byte("S       "), []int32{999, 0})
	for row, x := range numbers {
		text := fmt.Appendf(nil, "%s        ", texts[row])[:8]
		if compression == uncompressed {
			put(&data, x, text)
			continue
		}
		if x == math.Trunc(x) {
			put(&codes, byte(x+100), byte(codeLiteral))
			put(&literals, text)
		} else {
			put(&codes, byte(codeLiteral), byte(codeLiteral))
			put(&literals, x, text)
		}
		if codes.Len() == 8 || row == len(numbers)-1 {
			put(&data, codes.Bytes(), make([]byte, 8-codes.Len()), literals.Bytes())
			codes.Reset()
			literals.Reset()
		}
	}
	if compression != zlibBytecode {
		return append(file.Bytes(), data.Bytes()...)
	}
	var blocks bytes.Buffer
	for block := range slices.Chunk(data.Bytes(), 50_001) {
		z := zlib.NewWriter(&blocks)
		_, _ = z.Write(block)
		_ = z.Close()
	}
	put(&file, []int64{int64(file.Len()), int64(file.Len() + 24 + blocks.Len()), 24}, blocks.Bytes(), make([]byte, 24))
	return file.Bytes()
}

func TestEveryLayoutGivesTheSameRandomCases(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var numbers, want []float64
	var texts []string
	for range 2*format.RowsPerBatch + 3 {
		x := float64(random.IntN(80)-20) / 2
		numbers = append(numbers, x)
		texts = append(texts, fmt.Sprint("s", random.IntN(1e7)))
		if x == 9 {
			x = math.NaN()
		}
		want = append(want, x)
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		for compression := range int32(3) {
			content := build(order, compression, numbers, texts)
			data := formattest.Read(t, Format, content)
			if !formattest.SameValues(formattest.Column(t, data, "X").Values(), want) ||
				!slices.Equal(formattest.Labels(formattest.Column(t, data, "S")), texts) {
				t.Errorf("%v with compression %d is misread", order, compression)
			}
			_, err := formattest.Open(t, Format, content[:len(content)-8])
			check.Error(t, err, "ends too soon")
		}
	}
}

func TestTextOfNoKnownEncodingIsFlagged(t *testing.T) {
	content := build(binary.LittleEndian, bytecode, []float64{1, 2}, []string{"caf\xe9", "éa\xc3"})
	d, err := readDictionary(bytes.NewReader(content))
	check.OK(t, err)
	decoder, err := d.decoder("")
	check.OK(t, err)
	if got, warning := decoder.decode([]byte("caf\xe9")); got != "café" || warning != format.AssumedEncoding {
		t.Errorf("got %q and the warning %q", got, warning)
	}
	got := formattest.Labels(formattest.Column(t, formattest.Read(t, Format, content), "S"))
	if !slices.Equal(got, []string{"café", "éa"}) {
		t.Errorf("got %q", got)
	}
}

func TestTruncatedFilesAreRefused(t *testing.T) {
	for _, name := range samples {
		content := formattest.Testdata(t, name)
		for length := 0; length < len(content)-cellSize; length += 13 {
			if _, err := formattest.Open(t, Format, content[:length]); err == nil {
				t.Fatalf("%d of the %d bytes of %s were read", length, len(content), name)
			}
		}
	}
}

func TestWrongCaseCountIsRefused(t *testing.T) {
	const countOffset = 80
	content := formattest.Testdata(t, "spss/bytecode.sav")
	content[countOffset] = 5
	_, err := formattest.Open(t, Format, content)
	check.Error(t, err, "6 cases", "says 5")
}

func FuzzRead(f *testing.F) {
	// Only a file that we wrote has our own attributes.
	flags := tableOf(f, table.Booleans("a b", []float64{0, 1}), table.Categories("g", []float64{1, 0}, []string{"b", "a"}, true))
	f.Add(formattest.Write(f, Format, flags))
	formattest.Fuzz(f, Format, ipc.File, samples...)
}

func TestCasesAreInTheEncodingThatTheFileNames(t *testing.T) {
	if got := formattest.Labels(formattest.Column(t, sample(t, "pspp.sav"), "miasto"))[0]; got != "Łódź" {
		t.Errorf("got %q", got)
	}
}

func TestDamageGivesAnErrorOrEveryRow(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, name := range samples {
		for range 500 {
			content := formattest.Testdata(t, name)
			rows := formattest.Read(t, Format, content).Rows()
			at := random.IntN(len(content))
			content[at] = byte(random.IntN(256))
			data, err := formattest.Open(t, Format, content)
			if err != nil {
				continue
			}
			if data.Rows() != rows {
				t.Fatalf("%s with byte %d changed has %d rows, want %d", name, at, data.Rows(), rows)
			}
			for _, column := range data.Names() {
				if _, err := data.Column(column); err != nil && strings.Contains(err.Error(), "runtime error") {
					t.Fatalf("%s with byte %d changed: %v", name, at, err)
				}
			}
		}
	}
}

func TestUndecodableBytesStayDifferent(t *testing.T) {
	content := build(binary.LittleEndian, bytecode, []float64{1, 2}, []string{"a\x81b", "a\x8db"})
	for _, encoding := range []string{"", "windows-1252"} {
		in := format.Input{Content: bytes.NewReader(content), Options: format.ReadOptions{Encoding: encoding}}
		data, err := Format.Read(t.Context(), in)
		check.OK(t, err)
		if got := formattest.Labels(formattest.Column(t, data, "S")); !slices.Equal(got, []string{`a\x81b`, `a\x8db`}) {
			t.Errorf("in %q got %q", encoding, got)
		}
	}
}
