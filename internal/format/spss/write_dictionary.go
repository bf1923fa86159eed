package spss

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// record is part of a file, built in memory.
type record struct{ bytes.Buffer }

func (r *record) int32s(values ...int) {
	for _, value := range values {
		r.Write(binary.LittleEndian.AppendUint32(r.AvailableBuffer(), uint32(value)))
	}
}

func (r *record) int64s(values ...int) {
	for _, value := range values {
		r.Write(binary.LittleEndian.AppendUint64(r.AvailableBuffer(), uint64(value)))
	}
}

func (r *record) floats(values ...float64) {
	for _, value := range values {
		r.Write(binary.LittleEndian.AppendUint64(r.AvailableBuffer(), math.Float64bits(value)))
	}
}

// padded fills a field with blanks. The text must fit.
func (r *record) padded(text string, width int) {
	r.WriteString(text + strings.Repeat(" ", width-len(text)))
}

// counted writes a string after its length.
func (r *record) counted(text string) {
	r.int32s(len(text))
	r.WriteString(text)
}

// extension writes an extension record of items of the given size, unless it is empty.
func (r *record) extension(subtype, size int, fill func(items *record)) {
	var items record
	fill(&items)
	if items.Len() > 0 {
		r.int32s(extensionRecord, subtype, size, items.Len()/size)
		r.Write(items.Bytes())
	}
}

// dictionaryOf returns all that comes before the cases.
func dictionaryOf(variables []storedVariable, label string, rows, compression int) []byte {
	var described, labels record
	cells := 0
	for _, v := range variables {
		labels.valueLabels(v, cells)
		for i, s := range v.segments {
			described.segment(v, i)
			cells += cellsOf(s.width)
		}
	}
	var r record
	r.header(label, cells, rows, compression)
	r.Write(described.Bytes())
	r.Write(labels.Bytes())
	r.extensions(variables)
	r.int32s(endOfDictionary, 0)
	return r.Bytes()
}

func (r *record) header(label string, cells, rows, compression int) {
	const layout, unweighted = 2, 0
	if compression == zlibBytecode {
		r.WriteString(zlibSignature)
	} else {
		r.WriteString(signature)
	}
	r.padded("@(#) SPSS DATA FILE mi", 60)
	r.int32s(layout, cells, compression, unweighted, rows)
	r.floats(usualBias)
	r.WriteString("01 Jan 70" + "00:00:00") // The same table must give the same bytes.
	r.padded(label, longestFileLabel)
	r.Write(make([]byte, 3))
}

// segment writes the variable records of one segment. The first has the label and the missing values.
func (r *record) segment(v storedVariable, i int) {
	s := v.segments[i]
	display := v.display
	if v.width > 0 {
		display = displayFormat{kind: formatA, width: s.width}
	}
	hasLabel := 0
	if i == 0 && v.Label != "" {
		hasLabel = 1
	}
	var missing record
	count := 0
	if v.width <= cellSize { // Longer strings have a record of their own.
		count = missing.missingValues(v.missing)
	}
	r.int32s(variableRecord, s.width, hasLabel, count, display.packed(), display.packed())
	r.padded(s.name, 8)
	if hasLabel == 1 {
		r.counted(v.Label)
		r.padded("", -len(v.Label)&3)
	}
	r.Write(missing.Bytes())
	for range cellsOf(s.width) - 1 {
		r.int32s(variableRecord, continuation, 0, 0, 0, 0)
		r.padded("", 8)
	}
}

// missingValues returns their count, which is negative if they start with a range.
func (r *record) missingValues(m userMissing) int {
	r.floats(m.numbers...)
	for _, text := range m.texts {
		r.padded(text, cellSize)
	}
	if m.startsWithRange {
		return -len(m.numbers)
	}
	return len(m.numbers) + len(m.texts)
}

func (r *record) valueLabels(v storedVariable, firstCell int) {
	if len(v.Values) == 0 || v.width > cellSize {
		return
	}
	r.int32s(valueLabelRecord, len(v.Values))
	for _, l := range v.Values {
		if v.width > 0 {
			r.padded(l.Value, cellSize)
		} else {
			value, _ := strconv.ParseFloat(l.Value, 64) // Only labels of numbers were kept.
			r.floats(value)
		}
		r.WriteByte(byte(len(l.Label)))
		r.padded(l.Label, len(l.Label)+(-(len(l.Label)+1)&7))
	}
	r.int32s(labelledVariables, 1, firstCell+1)
}

// extensions go in rising order of subtype, as SPSS expects.
func (r *record) extensions(variables []storedVariable) {
	const version, anyMachine, ieee, littleEndian, utf8CodePage = 20, -1, 1, 2, 65001
	each := func(subtype, size int, write func(*record, storedVariable)) {
		r.extension(subtype, size, func(items *record) {
			for _, v := range variables {
				write(items, v)
			}
		})
	}
	r.extension(machineIntegers, 4, func(items *record) {
		items.int32s(version, 0, 0, anyMachine, ieee, bytecode, littleEndian, utf8CodePage)
	})
	r.extension(machineFloats, 8, func(items *record) {
		items.floats(-math.MaxFloat64, math.MaxFloat64, math.Nextafter(-math.MaxFloat64, 0)) // SYSMIS, HI and LO
	})
	each(displayParameters, 4, (*record).displayParameters)
	each(longNames, 1, (*record).longName)
	each(veryLongStrings, 1, (*record).veryLongString)
	r.extension(variableAttributes, 1, func(items *record) { items.WriteString(attributesRecord(variables)) })
	r.extension(encodingName, 1, func(items *record) { items.WriteString("UTF-8") })
	each(longStringLabels, 1, (*record).longStringLabels)
	each(longStringMissing, 1, (*record).longStringMissing)
}

func (r *record) displayParameters(v storedVariable) {
	const left, right, widestColumn = 0, 1, 40
	for range v.segments {
		if v.width > 0 {
			r.int32s(v.measure, min(max(v.width, 8), widestColumn), left)
		} else {
			r.int32s(v.measure, v.display.width, right)
		}
	}
}

func (r *record) longName(v storedVariable) {
	if r.Len() > 0 {
		r.WriteByte('\t')
	}
	r.WriteString(v.segments[0].name + "=" + v.Name)
}

func (r *record) veryLongString(v storedVariable) {
	if v.width > segmentWidth {
		fmt.Fprintf(r, "%s=%05d\x00\t", v.segments[0].name, v.width)
	}
}

func (r *record) longStringLabels(v storedVariable) {
	if v.width <= cellSize || len(v.Values) == 0 {
		return
	}
	r.counted(v.Name)
	r.int32s(v.width, len(v.Values))
	for _, l := range v.Values {
		r.int32s(v.width)
		r.padded(l.Value, v.width)
		r.counted(l.Label)
	}
}

func (r *record) longStringMissing(v storedVariable) {
	if v.width <= cellSize || len(v.missing.texts) == 0 {
		return
	}
	r.counted(v.Name)
	r.WriteByte(byte(len(v.missing.texts)))
	r.int32s(cellSize)
	r.missingValues(v.missing)
}
