package stata

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

func asText(t *testing.T, content []byte) string {
	t.Helper()
	return string(formattest.Write(t, csv.Comma, formattest.Read(t, Format, content)))
}

// The files are from testdata/scripts/stata_old.R.
func TestOldFormatsFromR(t *testing.T) {
	for _, release := range []int{113, 114, 115} {
		content := formattest.Testdata(t, fmt.Sprintf("haven/stata%d.dta", release))
		if got := asText(t, content); got != "nn,xx,ss,ff\n120,1.5,ab,1\n,-2.0,,2\n-3,,c,\n" {
			t.Errorf("format %d: got\n%s", release, got)
		}
		d, err := open(t.Context(), format.Input{Content: bytes.NewReader(content)})
		check.OK(t, err)
		if got := d.Variables[3].Values; len(got) != 2 || got[1] != (table.ValueLabel{Value: "2", Label: "yes"}) {
			t.Errorf("format %d: got the labels %v", release, got)
		}
	}
}

// oldFile has a variable of each type, and two equal rows.
func oldFile(release byte, order binary.AppendByteOrder) []byte {
	types, formatWidth := "\xfb\xfc\xfd\xfe\xff\x02", 49
	if release == 110 {
		types = "bilfd\x81"
	}
	if release < 114 {
		formatWidth = 12
	}
	file := []byte{release, 2, 1, 0}
	if order == binary.BigEndian {
		file[1] = 1
	}
	file = order.AppendUint32(order.AppendUint16(file, 6), 2)
	file = append(append(file, make([]byte, 81+18)...), types...)
	for _, name := range "bilfds" {
		file = append(append(file, byte(name)), make([]byte, 32)...)
	}
	file = append(file, make([]byte, 2*7+6*(formatWidth+33+81)+5)...)
	for range 2 {
		file = order.AppendUint32(order.AppendUint16(append(file, 102), 300), 70000)
		file = order.AppendUint64(order.AppendUint32(file, math.Float32bits(0.5)), math.Float64bits(-1.25))
		file = append(file, "ab"...)
	}
	return file
}

func TestOldFormatsInBothByteOrders(t *testing.T) {
	for _, release := range []byte{110, 111, 113, 114, 115} {
		want := "b,i,l,f,d,s\n" + strings.Repeat("102,300,70000,0.5,-1.25,ab\n", 2)
		if release >= 113 {
			want = "b,b_missing,i,l,f,d,s\n" + strings.Repeat(",.a,300,70000,0.5,-1.25,ab\n", 2)
		}
		for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
			content := oldFile(release, order)
			if got := asText(t, content); got != want {
				t.Errorf("format %d, %v: got\n%s", release, order, got)
			}
			for size := range content {
				if _, err := formattest.Open(t, Format, content[:size]); err == nil {
					t.Fatalf("format %d was read from its first %d bytes", release, size)
				}
			}
			_, err := formattest.Open(t, Format, append(content, bytes.Repeat(content[len(content)-21:], 3)...))
			check.Error(t, err, "follows its last row")
		}
	}
	_, err := formattest.Open(t, Format, oldFile(108, binary.BigEndian))
	check.Error(t, err, "format 108")
}

func TestTextThatIsNotUTF8(t *testing.T) {
	data, err := table.New(table.Categories("s", []float64{0, 1}, []string{"caf11", "caf22"}, false))
	check.OK(t, err)
	plain := formattest.Read(t, csv.Comma, formattest.Write(t, csv.Comma, data))
	for _, c := range []struct {
		first, second, encoding string
		want                    []string
		warnings                int
	}{
		{"caf\xe9s", "caf\xe8s", "", []string{"cafés", "cafès"}, 1},
		{"caf\xe8s", "café", "windows-1250", []string{"cafčs", "café"}, 0},
		{"caf\xe9s", "caf\xe8s", "utf-8", []string{`caf\xe9s`, `caf\xe8s`}, 0},
		{"да\xd0", "café", "", []string{`да\xd0`, "café"}, 0},
	} {
		content := strings.NewReplacer("caf11", c.first, "caf22", c.second).Replace(string(formattest.Write(t, Format, plain)))
		back, err := read(t.Context(), format.Input{
			Content: strings.NewReader(content), Options: format.ReadOptions{Encoding: c.encoding},
		})
		check.OK(t, err)
		got := formattest.Labels(formattest.Column(t, back, "s"))
		if !slices.Equal(got, c.want) || len(back.Warnings()) != c.warnings {
			t.Errorf("got %q with %q, want %q", got, back.Warnings(), c.want)
		}
	}
}

func TestARenameInStataWins(t *testing.T) {
	data, err := table.New(table.Floats("a b", []float64{1}), table.Floats("c d", []float64{2}))
	check.OK(t, err)
	renamed := bytes.ReplaceAll(formattest.Write(t, Format, data), []byte("a_b"), []byte("age"))
	if got := formattest.Read(t, Format, renamed).Names(); !slices.Equal(got, []string{"age", "c d"}) {
		t.Errorf("got %q", got)
	}
}
