package stata

import (
	"errors"
	"fmt"
	"strings"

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
	r.readData()
	sets := map[string][]table.ValueLabel{}
	for len(r.Rest) > 0 {
		r.checkLabelSetSize()
		r.readLabelSet(sets)
	}
	for j, name := range labelNames {
		r.Variables[j].Values = sets[name]
	}
	return r.Damage()
}

func (r *reader) readUntaggedHeader() {
	const timestamp = 18
	r.bigEndian = r.number(1) == 1
	r.Take(2)
	count := r.number(2)
	r.Rows = r.number(4)
	r.Label = r.text(r.Take(r.label))
	r.Take(timestamp)
	if count == 0 || count*(r.name+r.label) > len(r.Rest) {
		r.Fail(errors.New("it has no variables, or ends among them"))
		return
	}
	r.Variables = make([]labelled.Variable, count)
}

func (r *reader) readUntaggedDescriptions(release int) (labelNames []string) {
	for range r.Variables {
		r.types = append(r.types, storageOf(r.Take(1)[0], release))
	}
	for j := range r.Variables {
		r.Variables[j].Name = r.text(r.Take(r.name))
	}
	r.Take(2 * (len(r.Variables) + 1)) // The sort order.
	for j := range r.Variables {
		r.Variables[j].StataFormat = r.text(r.Take(r.format))
	}
	for range r.Variables {
		labelNames = append(labelNames, r.text(r.Take(r.name)))
	}
	for j := range r.Variables {
		r.Variables[j].Label = r.text(r.Take(r.label))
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
	for r.Err == nil {
		kind := r.number(1)
		size := r.number(4)
		if kind == end && size == 0 {
			break
		}
		if kind == characteristic {
			r.readCharacteristic(notes, size)
		} else {
			r.Take(size)
		}
	}
	for j := range r.Variables {
		r.Variables[j].Notes = notes[r.Variables[j].Name]
	}
}

// checkLabelSetSize looks ahead for a set whose size is that of its parts. With no tag to end the
// data, nothing else shows that the header counts too few rows.
func (r *reader) checkLabelSetSize() {
	ahead := *r
	size := ahead.number(4)
	ahead.Take(r.name + 3)
	count, length := ahead.number(4), ahead.number(4)
	if ahead.Err == nil && size != 8+8*count+length {
		r.Fail(errors.New("what follows its last row is not value labels"))
	}
}
