package rdata

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

// The files, and the values that R prints for them, are from testdata/scripts/rdata.R.
func open(t *testing.T, name, sheet string) (*table.Table, error) {
	t.Helper()
	content := bytes.NewReader(formattest.Testdata(t, "rdata/"+name))
	return read(t.Context(), format.Input{Path: name, Content: content, Options: format.ReadOptions{Sheet: sheet}})
}

func checkSurvey(t *testing.T, data *table.Table) {
	t.Helper()
	var names []string
	for line := range strings.Lines(string(formattest.Testdata(t, "rdata/survey.txt"))) {
		want := strings.Split(strings.TrimRight(line, "\r\n"), "|")
		names = append(names, want[0])
		if got := formattest.Labels(formattest.Column(t, data, want[0])); !slices.Equal(got, want[1:]) {
			t.Errorf("%s, %s: got %q, want %q", data.Source(), want[0], got, want[1:])
		}
	}
	if !slices.Equal(data.Names(), names) {
		t.Errorf("got the columns %q, want %q", data.Names(), names)
	}
	rank := formattest.Column(t, data, "rank")
	if !rank.Ordered() || !slices.Equal(rank.Levels(), []string{"low", "mid", "high", "unused"}) {
		t.Errorf("got the levels %q, ordered %v", rank.Levels(), rank.Ordered())
	}
	label, values := data.Labels("answer")
	want := []table.ValueLabel{{Value: "1", Label: "Yes"}, {Value: "2", Label: "No"}, {Value: ".r", Label: "Refused"}}
	if label != "Agrees?" || !slices.Equal(values, want) {
		t.Errorf("got the labels %q, %v", label, values)
	}
}

func TestReadsWhatRWrote(t *testing.T) {
	for name, sheet := range map[string]string{
		"plain.rds": "", "gzip2.rds": "", "bzip2.rds": "", "xz.rds": "", "native.rds": "", "workspace.RData": "survey",
	} {
		data, err := open(t, name, sheet)
		check.OK(t, err)
		checkSurvey(t, data)
		if len(data.Warnings()) > 0 {
			t.Errorf("%s: got the warnings %q", name, data.Warnings())
		}
	}
}

func TestRoundTrip(t *testing.T) {
	data, err := open(t, "plain.rds", "")
	check.OK(t, err)
	checkSurvey(t, formattest.Read(t, Format, formattest.Write(t, Format, data)))
}

func TestZstd(t *testing.T) {
	encoder, err := zstd.NewWriter(nil)
	check.OK(t, err)
	checkSurvey(t, formattest.Read(t, Format, encoder.EncodeAll(formattest.Testdata(t, "rdata/plain.rds"), nil)))
}

func TestASCIIAndRarerClasses(t *testing.T) {
	for _, name := range []string{"ascii.rda", "hexadecimal.rds"} {
		data, err := open(t, name, "")
		check.OK(t, err)
		for column, want := range map[string][]string{
			"text": {"a b\n\\ \"é\"", "", "?"}, "number": {"0.3333333333333333", "-Inf", ""}, "day": {"1970-01-01", "", "2020-02-29"},
			"wait": {"PT5400S", "", "-PT7200S"}, "long": {"1", "", "3"},
			"reply": {"y", "", "n"}, "reply_missing": {"none", ".a", "none"},
		} {
			if got := formattest.Labels(formattest.Column(t, data, column)); !slices.Equal(got, want) {
				t.Errorf("%s, %s: got %q, want %q", name, column, got, want)
			}
		}
	}
}

func TestRandomTablesComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		data := formattest.RandomTable(t, random)
		formattest.SameTable(t, formattest.Read(t, Format, formattest.Write(t, Format, data)), data)
	}
}

func TestVectorsOfSeveralBlocksComeBack(t *testing.T) {
	text := []byte("n,x,word\n")
	for i := range blockSize / 3 {
		text = fmt.Appendf(text, "%d,%d.5,w%d\n", i, i, i)
	}
	data := formattest.Read(t, csv.Comma, text)
	formattest.SameTable(t, formattest.Read(t, Format, formattest.Write(t, Format, data)), data)
}

// serialized returns the words after a header of version 2.
func serialized(words ...int) []byte {
	content := []byte("X\n")
	for _, word := range append([]int{2, 0, 0}, words...) {
		content = binary.BigEndian.AppendUint32(content, uint32(word))
	}
	return content
}

func TestOversizedFilesAreRefused(t *testing.T) {
	_, err := formattest.Open(t, Format, serialized(slices.Repeat([]int{list, 1}, deepestNesting+1)...))
	check.Error(t, err, "nested")
	_, err = formattest.Open(t, Format, serialized(doubleVector, -1, 1<<10, 0))
	check.Error(t, err, "ends too soon")

	encoder, err := zstd.NewWriter(nil)
	check.OK(t, err)
	bomb := encoder.EncodeAll(serialized(rawVector, 1<<30), nil)
	bomb = append(bomb, bytes.Repeat(encoder.EncodeAll(make([]byte, 1<<20), nil), 1<<10)...)
	_, err = formattest.Open(t, Format, bomb)
	check.Error(t, err, "expands more than")
}

func TestRefusals(t *testing.T) {
	_, err := open(t, "workspace.RData", "")
	check.Error(t, err, "several data frames", "survey, odd")
	_, err = open(t, "workspace.RData", "compiled")
	check.Error(t, err, `no data frame "compiled"`)
}

func TestColumnsThatAreNotVectorsAreLeftOut(t *testing.T) {
	data, err := open(t, "workspace.RData", "odd")
	check.OK(t, err)
	if !slices.Equal(data.Names(), []string{"x", "scaled"}) || len(data.Warnings()) != 2 {
		t.Errorf("got %q, with the warnings %q", data.Names(), data.Warnings())
	}
}

func TestTruncatedFilesAreRefused(t *testing.T) {
	for _, name := range []string{"plain.rds", "gzip2.rds", "hexadecimal.rds"} {
		content := formattest.Testdata(t, "rdata/"+name)
		for length := range content {
			if _, err := formattest.Open(t, Format, content[:length]); err == nil {
				t.Fatalf("%s cut to %d bytes was read", name, length)
			}
		}
	}
}

func TestChangedBytesNeverGiveOtherRowsOrAPanic(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	original := formattest.Testdata(t, "rdata/plain.rds")
	for range 1000 {
		content := slices.Clone(original)
		content[random.IntN(len(content))] = byte(random.IntN(256))
		data, err := formattest.Open(t, Format, content)
		if err != nil {
			continue
		}
		if _, err := data.Arrays(t.Context()); data.Rows() != 4 || err != nil && strings.Contains(err.Error(), "runtime") {
			t.Fatalf("got %d rows, %v", data.Rows(), err)
		}
	}
}

// FuzzRData starts from files that are not compressed, since a change to one that is seldom gets past its checksum.
func FuzzRData(f *testing.F) {
	for _, name := range []string{"plain.rds", "native.rds", "code.rda", "hexadecimal.rds"} {
		f.Add(formattest.Testdata(f, "rdata/"+name))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		data, err := formattest.Open(t, Format, content)
		if err == nil {
			_, err = data.Arrays(t.Context())
		}
		if err != nil && strings.Contains(err.Error(), "runtime error") { // A panic that was recovered.
			t.Fatal(err)
		}
	})
}
