package spss

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// The subtypes of the extension records that are used.
const (
	machineIntegers    = 3
	machineFloats      = 4
	displayParameters  = 11
	longNames          = 13
	veryLongStrings    = 14
	longCaseCount      = 16
	variableAttributes = 18
	encodingName       = 20
	longStringLabels   = 21
	longStringMissing  = 22
)

// A string wider than segmentWidth is stored as several variables, one for each segmentShare
// of its width, although each but the last holds segmentWidth bytes of it.
const (
	segmentWidth = 255
	segmentShare = 252
)

func (r *dictionaryReader) readExtension() {
	subtype := r.int32()
	size := r.int32()
	record := r.take(size * r.int32())
	if len(r.extensions[subtype]) > 0 && (subtype == longNames || subtype == veryLongStrings) {
		r.extensions[subtype] = append(r.extensions[subtype], '\t')
	}
	if subtype == encodingName {
		r.dictionary.encoding = string(unpadded(record))
	}
	r.extensions[subtype] = append(r.extensions[subtype], record...)
}

// applyExtensions goes in a fixed order, since some records name variables by their short names
// and others by their long ones.
func (r *dictionaryReader) applyExtensions() {
	d := r.dictionary
	r.apply(machineIntegers, d.readMachineIntegers)
	r.apply(machineFloats, func(f *fields) { d.systemMissing = f.float() })
	r.apply(longCaseCount, func(f *fields) {
		f.int64()
		if d.rows < 0 {
			d.rows = f.int64()
		}
	})
	if err := d.joinSegments(pairsOf(r.extensions[veryLongStrings])); err != nil {
		r.fail(err)
	}
	d.rename(pairsOf(r.extensions[longNames]))
	byName := map[string]*variable{}
	for _, v := range d.variables {
		byName[keyOf(v.name)] = v
	}
	readAttributes(r.extensions[variableAttributes], byName)
	r.apply(longStringLabels, func(f *fields) { readLongStringLabels(f, byName) })
	r.apply(longStringMissing, func(f *fields) { readLongStringMissing(f, byName) })
}

func (r *dictionaryReader) apply(subtype int, read func(*fields)) {
	if len(r.extensions[subtype]) == 0 {
		return
	}
	f := r.within(r.extensions[subtype])
	read(f)
	if f.err != nil {
		r.fail(fmt.Errorf("in its extension record %d, %w", subtype, f.err))
	}
}

func (d *dictionary) readMachineIntegers(f *fields) {
	const ibm, vax = 2, 3
	f.take(4 * 4) // The version and the machine.
	if floats := f.int32(); floats == ibm || floats == vax {
		f.fail(errors.New("its numbers are IBM 370 or VAX floating point, which is not read"))
	}
	f.take(2 * 4) // The compression and the byte order.
	d.codePage = f.int32()
}

// keyOf folds the case of a name's ASCII letters, since its encoding is not yet known.
func keyOf(name []byte) string {
	key := bytes.Clone(name)
	for i, b := range key {
		if 'a' <= b && b <= 'z' {
			key[i] -= 'a' - 'A'
		}
	}
	return string(key)
}

// pairsOf parses NAME=value pairs between tabs. Some writers repeat a short name, so each has a list.
func pairsOf(record []byte) map[string][]string {
	pairs := map[string][]string{}
	for pair := range bytes.SplitSeq(record, []byte("\t")) {
		if name, value, ok := bytes.Cut(bytes.Trim(pair, "\x00"), []byte("=")); ok {
			key := keyOf(unpadded(name))
			pairs[key] = append(pairs[key], string(value))
		}
	}
	return pairs
}

// joinSegments makes one variable of each very long string.
func (d *dictionary) joinSegments(widths map[string][]string) error {
	var joined []*variable
	for rest := d.variables; len(rest) > 0; {
		v := rest[0]
		count := 1
		if key := keyOf(v.name); v.width == segmentWidth && len(widths[key]) > 0 {
			width, err := strconv.Atoi(strings.TrimSpace(widths[key][0]))
			widths[key] = widths[key][1:]
			count = (width-1)/segmentShare + 1
			if err != nil || width < segmentWidth || count > len(rest) || !holds(rest[:count], width) {
				return fmt.Errorf("the very long string %q does not match its segments", v.name)
			}
			for _, segment := range rest[:count] {
				stored := *segment
				v.segments = append(v.segments, &stored)
			}
			v.width = width
		}
		joined = append(joined, v)
		rest = rest[count:]
	}
	for name, unused := range widths {
		if len(unused) > 0 {
			return fmt.Errorf("it lacks the very long string %q", name)
		}
	}
	d.variables = joined
	return nil
}

// holds reports whether the variables are all strings, and together at least so wide.
func holds(segments []*variable, width int) bool {
	for _, segment := range segments {
		if segment.width == 0 {
			return false
		}
		width -= segment.width
	}
	return width <= 0
}

func (d *dictionary) rename(names map[string][]string) {
	for _, v := range d.variables {
		if key := keyOf(v.name); len(names[key]) > 0 && names[key][0] != "" {
			v.name = []byte(names[key][0])
			names[key] = names[key][1:]
		}
	}
}

func readLongStringLabels(f *fields, byName map[string]*variable) {
	for f.left > 0 {
		v := byName[keyOf(f.counted())]
		f.int32() // The width.
		for count := f.int32(); count > 0 && f.err == nil; count-- {
			value := f.counted()
			label := f.counted()
			if v != nil && v.width > 0 {
				v.labels = append(v.labels, valueLabel{value, label})
			}
		}
	}
}

func readLongStringMissing(f *fields, byName map[string]*variable) {
	for f.left > 0 {
		name := f.counted()
		v := byName[keyOf(name)]
		if v == nil || v.width == 0 {
			f.fail(fmt.Errorf("there is no string variable %q", name))
			return
		}
		count := int(f.take(1)[0])
		length := f.int32()
		for i := range count {
			value := f.take(length)
			// Some writers repeat the length before each value.
			if i > 0 && len(value) >= 4 && int(f.order.Uint32(value)) == length {
				value = append(value[4:], f.take(4)...)
			}
			v.missing = append(v.missing, value)
		}
	}
}
