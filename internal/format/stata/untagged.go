package stata

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// isUntagged recognizes the formats before 117 by their number, byte order and file type.
func isUntagged(head string) bool {
	return len(head) >= 3 && head[0] >= 102 && head[0] <= 115 && (head[1] == 1 || head[1] == 2) && head[2] == 1
}

// readUntagged reads formats 110 to 115, of Stata 7 to 12, whose sections follow each other unmarked.
func (r *reader) readUntagged() error {
	release := r.number(1)
	if release < 110 {
		return fmt.Errorf("it has Stata's format %d, and 110 to 119 are read; save it again in Stata 7 or later", release)
	}
	r.fieldSizes = fieldSizes{name: 33, format: 49, label: 81}
	if release < 114 {
		r.format = 12
	}
	r.oneMissing = release < 113
	r.readUntaggedHeader()
	labelNames := r.readUntaggedDescriptions(release)
	r.readExpansionFields()
	r.skipRows()
	sets := map[string][]table.ValueLabel{}
	for r.left() > 0 {
		r.readLabelSet(sets, false)
	}
	var unlabelled []string
	for j, name := range labelNames {
		labels, defined := sets[name]
		r.Variables[j].Values = labels
		if name != "" && !defined {
			unlabelled = append(unlabelled, r.Variables[j].Name)
		}
	}
	// Stata allows a set that is not defined, but nothing marks the end of these formats.
	if len(unlabelled) > 0 {
		r.warnings = append(r.warnings, "it names value labels that it does not hold, so it may be cut short; "+
			"if these should have labels, copy it again: "+format.ListColumns(unlabelled))
	}
	return nil
}

func (r *reader) readUntaggedHeader() {
	const timestamp = 18
	r.bigEndian = r.number(1) == 1
	r.take(2)
	count := r.number(2)
	r.Rows = r.number(4)
	r.Label = r.text(r.take(r.label))
	r.take(timestamp)
	if count == 0 || int64(count)*int64(r.name+r.label) > r.left() {
		r.fail(errors.New("it has no variables, or ends among them"))
		return
	}
	r.Variables = make([]labelled.Variable, count)
}

func (r *reader) readUntaggedDescriptions(release int) (labelNames []string) {
	for range r.Variables {
		r.types = append(r.types, storageOf(r.take(1)[0], release))
	}
	for j := range r.Variables {
		r.Variables[j].Name = r.text(r.take(r.name))
	}
	r.take(2 * (len(r.Variables) + 1)) // The sort order.
	for j := range r.Variables {
		r.Variables[j].StataFormat = r.text(r.take(r.format))
	}
	for range r.Variables {
		labelNames = append(labelNames, r.text(r.take(r.name)))
	}
	for j := range r.Variables {
		r.Variables[j].Label = r.text(r.take(r.label))
	}
	return labelNames
}

// storageOf returns the storage type of format 117 that an older code stands for, or 0.
func storageOf(code byte, release int) int {
	numbers, width := "\xfb\xfc\xfd\xfe\xff", int(code)
	if release == 110 {
		numbers, width = "bilfd", max(int(code)-0x7f, 0)
	}
	if i := strings.IndexByte(numbers, code); i >= 0 {
		return []int{typeByte, typeInt, typeLong, typeFloat, typeDouble}[i]
	}
	return width
}

func (r *reader) readExpansionFields() {
	const end, characteristic = 0, 1
	notes := characteristics{}
	for r.err == nil {
		kind := r.number(1)
		size := r.number(4)
		if kind == end && size == 0 {
			break
		}
		if kind == characteristic {
			r.readCharacteristic(notes, size)
		} else {
			r.take(size)
		}
	}
	for j := range r.Variables {
		r.Variables[j].Notes = notes[r.Variables[j].Name]
	}
}
