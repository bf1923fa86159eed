package sas

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/format/stata"
)

// builtTransport has the text s and then, unless numberWidth is 0, the number n, which counts the rows.
type builtTransport struct {
	long                   bool // version 8, which declares its rows and has longLabel for s
	textWidth, numberWidth int
	texts                  []string
}

const longLabel = "A label that is longer than the forty bytes of version 5"

func padded(text string) string { return text + strings.Repeat(" ", (record-len(text)%record)%record) }

func (b builtTransport) header(name, longName, numbers string) string {
	if b.long {
		name = longName
	}
	return padded(fmt.Sprintf("%s%-8sHEADER RECORD!!!!!!!%s", headerMark, name, numbers))
}

func (b builtTransport) file() []byte {
	variable := func(number, storage, width int, name string) string {
		field := make([]byte, 140)
		field[1], field[5], field[7] = byte(storage), byte(width), byte(number)
		copy(field[8:], name)
		return string(field)
	}
	variables := variable(1, 2, b.textWidth, "s")
	if b.numberWidth > 0 {
		variables += variable(2, 1, b.numberWidth, "n")
	}
	twoRecords := strings.Repeat(" ", 2*record)
	file := b.header("LIBRARY", "LIBV8", "") + twoRecords +
		b.header("MEMBER", "MEMBV8", "000000000000000001600000000140") + b.header("DSCRPTR", "DSCPTV8", "") + twoRecords +
		b.header("NAMESTR", "NAMSTV8", fmt.Sprintf("%010d", len(variables)/140)) + padded(variables)
	if b.long {
		lengths := []byte{0, 1, 0, 1, 0, byte(len(longLabel)), 0, 0, 0, 0}
		file += b.header("", "LABELV9", "1") + padded(string(lengths)+"s"+longLabel)
	}
	rows := []byte(b.header("OBS", "OBSV8", fmt.Sprintf("%15d", len(b.texts))))
	for i, text := range b.texts {
		rows = append(rows, text+strings.Repeat(" ", b.textWidth-len(text))...)
		number := binary.BigEndian.AppendUint64(nil, 0x42<<56|uint64(i+1)<<48) // 16² × (i+1)/256
		rows = append(rows, number[:b.numberWidth]...)
	}
	return []byte(file + padded(string(rows)))
}

// A cut cannot be told only in version 5, at the end of a record that has nothing of the next row but blanks.
func TestRandomTransportFilesAndTheirCuts(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		b := builtTransport{long: random.IntN(2) == 0, textWidth: 1 + random.IntN(120), numberWidth: 2 + random.IntN(7)}
		var numbers []string
		for i := range random.IntN(30) {
			b.texts = append(b.texts, strings.Repeat("x", random.IntN(2)*random.IntN(b.textWidth+1)))
			numbers = append(numbers, fmt.Sprint(i+1))
		}
		whole := b.file()
		data := formattest.Read(t, Transport, whole)
		checkColumn(t, data, "s", b.texts...)
		checkColumn(t, data, "n", numbers...)
		if got := formattest.Column(t, data, "s").Description(); b.long && got != longLabel {
			t.Fatalf("the label is %q", got)
		}
		width := b.textWidth + b.numberWidth
		start := len(whole) - len(padded(strings.Repeat("x", width*len(b.texts))))
		for cut := 0; cut < len(whole); cut += record / 2 {
			if _, err := formattest.Open(t, Transport, whole[:cut]); err != nil {
				continue
			}
			if b.long || cut%record != 0 || cut < start {
				t.Fatalf("%+v was read from %d bytes of %d", b, cut, len(whole))
			}
			if begun := string(whole[cut-(cut-start)%width : cut]); len(begun) >= record || strings.Trim(begun, " ") != "" {
				t.Fatalf("%+v was read though it ends in %q", b, begun)
			}
		}
	}
}

func TestBlankRowsAndPadding(t *testing.T) {
	texts := []string{"a", "", "", ""}
	for _, c := range []struct {
		built builtTransport
		extra string
		rows  int
	}{
		{builtTransport{true, 1, 0, texts}, "", 4},
		{builtTransport{false, 1, 0, texts}, "", 1}, // The rest are in the last record, as padding would be.
		{builtTransport{false, 80, 0, texts}, "", 4},
		{builtTransport{false, 12, 8, texts}, strings.Repeat(" ", record), 4},
	} {
		if got := formattest.Read(t, Transport, append(c.built.file(), c.extra...)).Rows(); got != c.rows {
			t.Errorf("%+v has %d rows, not %d", c.built, got, c.rows)
		}
	}
	_, err := formattest.Open(t, Transport, append(builtTransport{true, 80, 0, texts}.file(), padded("b")...))
	check.Error(t, err, "more rows than the 4")
}

func TestTransportCellsThatAreNotUTF8(t *testing.T) {
	data := formattest.Read(t, Transport, builtTransport{textWidth: 8, texts: []string{"Z\xfcrich", "\x81", "\x8d"}}.file())
	checkColumn(t, data, "s", "Zürich", `\x81`, `\x8d`)
	if !slices.Contains(data.Warnings(), format.AssumedEncoding) {
		t.Errorf("the warnings are %q", data.Warnings())
	}
}

func FuzzTransport(f *testing.F) {
	for _, long := range []bool{false, true} {
		f.Add(builtTransport{long, 3, 8, []string{"a", "", "bc"}}.file())
	}
	formattest.Fuzz(f, Transport, stata.Format)
}
