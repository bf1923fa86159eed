package sas

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

// builtCatalog has the format ANSWER, in two pieces, with its ranges in the reverse order of its labels.
func builtCatalog() []byte {
	l := layout{word: 8, order: binary.LittleEndian}
	const sign = 1 << 63
	one, two, minusNine := math.Float64bits(1)|sign, math.Float64bits(2)|sign, ^math.Float64bits(-9)
	const missingA = 0x0000_02ff_ffff_ffff
	ranges := [][2]uint64{{one, two}, {missingA, missingA}, {minusNine, minusNine}, {one, one}}
	entry := make([]byte, 138)
	copy(entry[8:], "ANSWER  ")
	l.put(entry, 42, 8, len(ranges))
	l.put(entry, 50, 8, len(ranges))
	for i, ends := range ranges {
		stored := make([]byte, 54)
		l.put(stored, 2, 2, 48)
		l.put(stored, 6, 2, 1)
		l.put(stored, 14, 4, len(ranges)-1-i)
		binary.BigEndian.PutUint64(stored[22:], ends[0])
		binary.BigEndian.PutUint64(stored[30:], ends[1])
		entry = append(entry, stored...)
	}
	for _, label := range []string{"\xe4\xe0", "Refused", "Absent", "Low"} {
		entry = slices.Concat(entry, make([]byte, 8), []byte{byte(len(label)), 0}, []byte(label), []byte{0})
	}
	pages := make([]byte, 4*builtPageSize)
	index := pages[builtPageSize+1008:]
	copy(index, "XLSR")
	index[8], index[16], index[78] = 3, 32, 'O'
	first, second := pages[2*builtPageSize+32:], pages[3*builtPageSize+32:]
	first[0], first[8] = 4, 32
	l.put(first, 10, 2, copy(first[32:], entry[:200]))
	l.put(second, 10, 2, copy(second[32:], entry[200:]))
	return append(l.header(catalogMark, 4), pages...)
}

func TestValueLabelsFromCatalog(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "survey.sas7bcat")
	content := formattest.Testdata(t, "haven/survey.sas7bdat")
	open := func(name, catalog string) (*table.Table, error) {
		return DataSet.CheckAndRead(t.Context(), format.Input{
			Path:    filepath.Join(dir, name),
			Content: bytes.NewReader(content),
			Options: format.ReadOptions{Catalog: catalog},
		})
	}
	check.OK(t, os.WriteFile(path, builtCatalog(), 0o600))
	for name, catalog := range map[string]string{"survey.sas7bdat": "", "other.sas7bdat": path} {
		data, err := open(name, catalog)
		check.OK(t, err)
		got := fmt.Sprint(formattest.Column(t, data, "income").ValueLabels(), data.Warnings())
		want := "[{1 да} {-9 Refused} {.a Absent}] "
		if !strings.HasPrefix(got, want) || !strings.Contains(got, "formats ANSWER") {
			t.Errorf("%s: got %s", name, got)
		}
	}

	check.OK(t, os.WriteFile(path, content, 0o600))
	_, err := open("survey.sas7bdat", path)
	check.Error(t, err, "not a SAS catalog")
	data, err := open("survey.sas7bdat", "")
	check.OK(t, err)
	if len(data.Warnings()) != 1 {
		t.Errorf("a bad catalog that was not asked for gave the warnings %q", data.Warnings())
	}
}

func FuzzCatalog(f *testing.F) {
	f.Add(builtCatalog())
	f.Fuzz(func(t *testing.T, content []byte) {
		sets, _, err := parseLabelSets(bytes.NewReader(content), []string{"ANSWER", "$ANSWER"}, "")
		if err != nil && sets != nil {
			t.Errorf("labels came with the error %v", err)
		}
	})
}
