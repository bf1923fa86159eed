package sas

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// addValueLabels labels variables from the catalog that the user names, or else one of the data set's
// own name. One that was not asked for must not keep the data from being read, so its failure is a warning.
func addValueLabels(in format.Input, variables []labelled.Variable, columns []column) (warnings []string, _ error) {
	path := cmp.Or(in.Options.Catalog, CatalogBeside(in.Path))
	if path == "" {
		return nil, nil
	}
	var names []string
	for _, c := range columns {
		names = append(names, strings.ToUpper(strings.TrimRight(decodeText(c.format, nil), "0123456789.")))
	}
	sets, partial, err := readLabelSets(path, names, in.Options.Encoding)
	switch {
	case err != nil && in.Options.Catalog != "":
		return nil, fault.New(fault.CannotRead, "catalog",
			"the catalog %s: %w; correct %s, or leave it out", path, err, fault.Option("catalog"))
	case err != nil:
		return []string{fmt.Sprintf("it has no value labels, since %s cannot be read: %v", path, err)}, nil
	case len(sets) == 0:
		return []string{fmt.Sprintf("it has no value labels, since none of its formats is found in %s", path)}, nil
	}
	for j, name := range names {
		variables[j].Values = sets[name]
	}
	if len(partial) > 0 {
		warnings = append(warnings, "labels that are not of single values, such as those of ranges and of OTHER, "+
			"are left out of the formats "+strings.Join(partial, ", "))
	}
	return warnings, nil
}

// CatalogBeside returns the path of the catalog that has a data set's name, or "" if there is none.
func CatalogBeside(dataSet string) string {
	path := strings.TrimSuffix(dataSet, filepath.Ext(dataSet)) + ".sas7bcat"
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	return path
}

// readLabelSets returns those of the named formats that a catalog has, and which of them lost some labels.
func readLabelSets(path string, names []string, encodingName string) (
	sets map[string][]table.ValueLabel, partial []string, err error,
) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, nil, err
	}
	return parseLabelSets(io.NewSectionReader(file, 0, info.Size()), names, encodingName)
}

func parseLabelSets(content format.Content, names []string, encodingName string) (
	sets map[string][]table.ValueLabel, partial []string, err error,
) {
	c, err := openCatalog(content)
	if err != nil {
		return nil, nil, err
	}
	from, err := encodingOf(c.encoding, encodingName)
	if err != nil {
		return nil, nil, err
	}
	formats, err := c.formats()
	if err != nil {
		return nil, nil, err
	}
	sets = map[string][]table.ValueLabel{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		f, found := formats[name]
		if !found || name == "" {
			continue
		}
		labels, whole := c.valueLabels(f, func(field []byte) string { return decodeText(field, from) })
		sets[name] = labels
		if !whole {
			partial = append(partial, name)
		}
	}
	return sets, partial, nil
}

func openCatalog(content format.Content) (*catalog, error) {
	all, err := format.ReadAll(content, 2)
	if err != nil {
		return nil, err
	}
	if !hasMark(string(all[:min(len(all), format.HeadSize)]), catalogMark) {
		return nil, errors.New("it is not a SAS catalog")
	}
	file, err := openPaged(content)
	if err != nil {
		return nil, err
	}
	if file.pages < 2 {
		return nil, errCatalog
	}
	return &catalog{pagedFile: file, body: all[file.headerSize:]}, nil
}

// singleValue returns the value of a range that has only one. A range of text ends in its value, and one
// of numbers in its two ends and then the same widened by the format's fuzz. ReadStat writes no type
// of range, and one end.
func (c *catalog) singleValue(f userFormat, stored []byte, decode func([]byte) string) (string, bool) {
	const untyped, plainText, keysAt = 0, 10, 22
	keys, _ := part(stored, keysAt, len(stored)-keysAt)
	if strings.HasPrefix(f.name, "$") {
		rangeType := c.integer(stored, 6, 2)
		key, ok := part(keys, f.keyOffset, len(keys)-f.keyOffset)
		return decode(key), ok && len(key) > 0 && (rangeType == plainText || rangeType == untyped && len(keys) == 16)
	}
	if len(keys) != 8 && (len(keys) < 16 || !bytes.Equal(keys[:8], keys[8:16])) {
		return "", false
	}
	key := binary.BigEndian.Uint64(keys)
	if key == 0 { // No value is stored so.
		return "", false
	}
	return sortableNumber(key)
}

// sortableNumber reads a double that is stored so that its bytes sort: with the sign bit set if it is
// positive, and with every bit inverted if it is negative or missing.
func sortableNumber(key uint64) (text string, ok bool) {
	const sign = 1 << 63
	bits := ^key
	if key&sign != 0 {
		bits = key &^ sign
	}
	tag := ^byte(bits >> 40)
	switch value := math.Float64frombits(bits); {
	case value == 0:
		return "0", true
	case !math.IsNaN(value):
		return strconv.FormatFloat(value, 'f', -1, 64), !math.IsInf(value, 0)
	case missingCode(tag) != 0:
		return "." + string(rune(missingCode(tag))), true
	}
	return ".", tag == 1 || tag == '.'
}
