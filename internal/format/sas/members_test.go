package sas

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

func TestSeveralDataSets(t *testing.T) {
	files := map[string][]byte{
		"first":  formattest.Testdata(t, "haven/sas8.xpt"),
		"second": formattest.Testdata(t, "haven/dates.xpt"),
	}
	for name, content := range files {
		copy(content[5*record+8:][:32], append([]byte(name), bytes.Repeat([]byte{' '}, 32)...))
	}
	both := slices.Concat(files["first"], files["second"][3*record:])
	open := func(sheet string) (*table.Table, error) {
		in := format.Input{Content: bytes.NewReader(both), Options: format.ReadOptions{Sheet: sheet}}
		return Transport.CheckAndRead(t.Context(), in)
	}
	for name, content := range files {
		alone := formattest.Read(t, Transport, content)
		chosen, err := open(name)
		check.OK(t, err)
		for _, column := range alone.Names() {
			checkColumn(t, chosen, column, formattest.Labels(formattest.Column(t, alone, column))...)
		}
	}
	_, err := open("")
	check.Error(t, err, "several data sets (first, second)")
	_, err = open("third")
	check.Error(t, err, `no data set "third"`, "first, second")
}
