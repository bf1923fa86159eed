package sas

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/format/stata"
	"github.com/mi/mi/internal/table"
)

func checkColumn(t *testing.T, data *table.Table, name string, want ...string) {
	t.Helper()
	if got := formattest.Labels(formattest.Column(t, data, name)); !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", name, got, want)
	}
}

// The values are those of testdata/scripts/haven_sas.R.
func TestDataSetFromHaven(t *testing.T) {
	data := formattest.Read(t, DataSet, formattest.Testdata(t, "haven/survey.sas7bdat"))
	checkColumn(t, data, "income", "1.5", "-20000000000", "", "", "0")
	checkColumn(t, data, "income_missing", "none", "none", ".a", "none", "none")
	checkColumn(t, data, "town", "Zürich", "", "Oslo", "a b", "Łódź")
	checkColumn(t, data, "born", "1960-01-01", "1959-12-31", "", "2020-02-29", "1999-12-31")
	if got := formattest.Column(t, data, "income").Description(); got != "Income in €" {
		t.Errorf("the label is %q", got)
	}
}

func TestEveryLayout(t *testing.T) {
	for _, l := range slices.Concat(layouts(100), layouts(0)) {
		t.Run(l.String(), func(t *testing.T) {
			var x []float64
			var n, codes, s []string
			for i := range l.rows {
				if l.isDeleted(i) {
					continue
				}
				number, code := fmt.Sprint(i), "none"
				if i%10 == 0 {
					number, code = "", ".b"
				}
				x = append(x, float64(i)/7)
				n = append(n, number)
				codes = append(codes, code)
				s = append(s, fmt.Sprint("да", i))
			}
			data := formattest.Read(t, DataSet, l.file())
			if got := formattest.Column(t, data, "x").Values(); !formattest.SameValues(got, x) {
				t.Errorf("x: got %v", got)
			}
			checkColumn(t, data, "n", n...)
			if l.rows > 0 {
				checkColumn(t, data, "n_missing", codes...)
			}
			label := map[bool]string{false: "Share", true: "Quota"}[l.edited]
			if got := formattest.Column(t, data, "x").Description(); got != label {
				t.Errorf("the label is %q, not %q", got, label)
			}
			checkColumn(t, data, "s", s...)
		})
	}
}

func TestShortNumbersAndMissingValues(t *testing.T) {
	both := func(stored []byte, want float64, wantCode byte) {
		t.Helper()
		for _, bigEndian := range []bool{true, false} {
			got, code := ieeeFloat(stored, bigEndian)
			if !formattest.SameValues([]float64{got}, []float64{want}) || code != wantCode {
				t.Errorf("% x: got %v and %q, want %v and %q", stored, got, code, want, wantCode)
			}
			slices.Reverse(stored)
		}
	}
	pi := math.Float64bits(-math.Pi)
	for width := 2; width <= 8; width++ {
		lost := 64 - 8*width
		both(binary.BigEndian.AppendUint64(nil, pi)[:width], math.Float64frombits(pi>>lost<<lost), 0)
	}
	for tag, code := range map[byte]byte{0xfe: 0, 0xd1: 0, 0xff: '_', 0xa0: '_', 0xfd: 'a', 0xbe: 'a', 0xe4: 'z', 0xa5: 'z'} {
		both([]byte{0xff, 0xff, tag}, math.NaN(), code)
	}
}

func TestUnknownEncodingServesASCII(t *testing.T) {
	content := layout{word: 4, order: binary.LittleEndian, rows: 2}.file()
	content = bytes.ReplaceAll(content, []byte("\xe4\xe0"), []byte("da"))
	content[70] = 119
	checkColumn(t, formattest.Read(t, DataSet, content), "s", "da0", "da1")
}

func TestFileThatChangesAfterOpening(t *testing.T) {
	content := layout{word: 4, order: binary.LittleEndian, rows: 100}.file()
	data := formattest.Read(t, DataSet, content)
	content[1024+builtPageSize+18]--
	for _, name := range []string{"x", "s"} {
		_, err := data.Column(name)
		check.Error(t, err, "99 rows but declares 100")
	}
}

func TestExpansion(t *testing.T) {
	times := strings.Repeat
	for _, c := range []struct {
		expand       expander
		packed, want string
	}{
		{expandRLE, "\x87ABCDEFGH\xf2\x80x\xd0\xe1\xc1\x99", "ABCDEFGH\x00\x00\x00\x00x@@   \x99\x99\x99\x99"},
		{expandRLE, "\x01\x02" + times("a", 322) + "\xa1" + times("b", 34), times("a", 322) + times("b", 34)},
		{expandRLE, "\x10\x00" + times("a", 4160) + "\x21" + times("b", 97), times("a", 4160) + times("b", 97)},
		{expandRLE, "\x41\x01z\x50\x00\x70\x03", times("z", 275) + times("@", 17) + times("\x00", 20)},
		{expandRDC, "\x1e\x00abc\x30\x00\x23\x00\x02\x01z\x11\x01y", times("abc", 8) + "zzzz" + times("y", 36)},
	} {
		row := make([]byte, len(c.want))
		if !c.expand(row, []byte(c.packed)) || string(row) != c.want {
			t.Errorf("got %q, want %q", row, c.want)
		}
		if c.expand(row[1:], []byte(c.packed)) || c.expand(append(row, 0), []byte(c.packed)) {
			t.Errorf("%q fits a row of the wrong length", c.packed)
		}
	}
}

func TestDataSetRefusals(t *testing.T) {
	const secondPage = 1024 + builtPageSize
	for _, c := range []struct {
		compression string
		at          int
		value       byte
		want        string
	}{
		{"", secondPage + 18, 29, "99 rows but declares 100"},
		{"", secondPage + 18, 31, "more rows than the 100"},
		{"", 70, 119, "encoding number 119"},
		{"", 204, 9, "after 4 of 9 pages"},
		{"SASYZCRL", secondPage + 32, storedForwarded, "moved by editing"},
		{"SASYZCRL", secondPage + 32, 7, "code 7"},
	} {
		content := layout{4, binary.LittleEndian, c.compression, false, 100}.file()
		content[c.at] = c.value
		_, err := formattest.Open(t, DataSet, content)
		check.Error(t, err, c.want)
	}
}

func TestDamageNeverLosesRows(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, l := range layouts(100) {
		whole := l.file()
		rows := formattest.Read(t, DataSet, whole).Rows()
		for range 150 {
			if _, err := formattest.Open(t, DataSet, whole[:random.IntN(len(whole))]); err == nil {
				t.Fatalf("%v: a truncated file was read", l)
			}
			content := slices.Clone(whole)
			content[random.IntN(len(content))] = byte(random.Uint32())
			if data, err := formattest.Open(t, DataSet, content); err == nil && data.Rows() != rows {
				t.Fatalf("%v: %d rows of %d were read", l, data.Rows(), rows)
			}
		}
	}
}

func FuzzDataSet(f *testing.F) {
	for _, l := range layouts(4) {
		f.Add(l.file())
	}
	formattest.Fuzz(f, DataSet, stata.Format)
}
