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

// builtRange is a range of a format: its type, the place of its label, and its keys.
func (l layout) builtRange(rangeType, label int, keys []byte) []byte {
	stored := append(make([]byte, 22), keys...)
	l.put(stored, 2, 2, len(stored)-6)
	l.put(stored, 6, 2, rangeType)
	l.put(stored, 10+l.word-4, 4, label)
	return stored
}

func (l layout) builtFormat(name string, keyOffset int, ranges [][]byte, labels ...string) []byte {
	f := pagedFile{word: l.word}
	entry := make([]byte, f.pick(106, 138))
	copy(entry[8:16], name)
	l.put(entry, f.pick(38, 42), l.word, len(ranges))
	l.put(entry, f.pick(42, 50), l.word, len(labels))
	l.put(entry, f.pick(104, 124), f.pick(2, 4), keyOffset)
	if len(name) > 8 {
		l.put(entry, 2, 2, f.pick(0x80, 0x20))
		entry = fmt.Appendf(entry, "%-32s", name)
	}
	entry = append(entry, slices.Concat(ranges...)...)
	for _, label := range labels {
		start := make([]byte, 10)
		l.put(start, 8, 2, len(label))
		entry = slices.Concat(entry, start, []byte(label), []byte{0})
	}
	return entry
}

// catalog has the format ANSWER in two pieces, and $LONG_NAMED on a later page of the index.
func (l layout) catalog() []byte {
	const sign, missingA = 1 << 63, 0x0000_02ff_ffff_ffff
	one, two, minusNine := math.Float64bits(1)|sign, math.Float64bits(2)|sign, ^math.Float64bits(-9)
	between := func(low, high uint64, label int) []byte {
		keys := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, low), high)
		return l.builtRange(1, label, slices.Concat(keys, keys))
	}
	answer := l.builtFormat("ANSWER", 0, [][]byte{
		between(one, two, 4), between(missingA, missingA, 3), between(minusNine, minusNine, 2), between(one, one, 0),
	}, "\xe4\xe0", "Other", "Refused", "Absent", "Low")
	long := l.builtFormat("$LONG_NAMED", 6, [][]byte{l.builtRange(10, 0, []byte("\x01\x02\x03\x04\x05\x06more than sixteen"))}, "Long")

	f, w := pagedFile{word: l.word}, l.word
	pages := make([]byte, 4*builtPageSize)
	at := func(p place) []byte { return pages[(p.page-1)*builtPageSize+p.offset:] }
	list := func(index, entry place) {
		copy(at(index), "XLSR")
		l.put(at(index), w, w, entry.page)
		l.put(at(index), 2*w, 2, entry.offset)
		at(index)[f.pick(50, 78)] = 'O'
	}
	link := func(here, next place, piece []byte) {
		l.put(at(here), 0, w, next.page)
		l.put(at(here), w, 2, next.offset)
		l.put(at(here), w+2, 2, copy(at(here)[4*w:], piece))
	}
	list(place{2, f.pick(856, 1008)}, place{3, 32})
	link(place{3, 32}, place{4, 512}, answer[:200])
	link(place{4, 512}, place{}, answer[200:])
	list(place{4, 4 * w}, place{3, 512})
	link(place{3, 512}, place{}, long)
	return append(l.header(catalogMark, 4), pages...)
}

func builtCatalog() []byte { return layout{word: 8, order: binary.LittleEndian}.catalog() }

func TestEveryCatalogLayout(t *testing.T) {
	for _, word := range []int{4, 8} {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			l := layout{word: word, order: order}
			sets, partial, err := parseLabelSets(bytes.NewReader(l.catalog()), []string{"ANSWER", "$LONG_NAMED"}, "")
			check.OK(t, err)
			want := "map[$LONG_NAMED:[{more than sixteen Long}] ANSWER:[{1 да} {-9 Refused} {.a Absent}]] [ANSWER]"
			if got := fmt.Sprint(sets, partial); got != want {
				t.Errorf("%v: got %s", l, got)
			}
		}
	}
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
	f.Add(layout{word: 4, order: binary.BigEndian}.catalog())
	f.Fuzz(func(t *testing.T, content []byte) {
		sets, _, err := parseLabelSets(bytes.NewReader(content), []string{"ANSWER", "$LONG_NAMED"}, "")
		if err != nil && sets != nil {
			t.Errorf("labels came with the error %v", err)
		}
	})
}
