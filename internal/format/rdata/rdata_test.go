package rdata

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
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
	for _, name := range []string{"plain.rds", "gzip2.rds"} {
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
	for range 3000 {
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

func FuzzRData(f *testing.F) {
	formattest.Fuzz(f, Format, Format, "rdata/plain.rds", "rdata/native.rds", "rdata/code.rda")
}
