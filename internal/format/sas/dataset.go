package sas

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

func readDataSet(ctx context.Context, in format.Input) (*table.Table, error) {
	file, err := openPaged(in.Content)
	if err != nil {
		return nil, err
	}
	r := &dataSetReader{pagedFile: file}
	if err := r.describe(ctx); err != nil {
		return nil, err
	}
	columns, err := r.readColumns()
	if err != nil {
		return nil, err
	}
	label, _ := r.referredText(r.rowSize, r.pick(350, 678)) // Other programs write a shorter subheader.
	bigEndian := r.order == binary.BigEndian
	data := storedData{
		label:    label,
		encoding: r.encoding,
		columns:  columns,
		rows:     r.rows,
		scan:     r.scanRows,
		number:   func(cell []byte) (float64, byte) { return ieeeFloat(cell, bigEndian) },
	}
	return data.table(ctx, in, true)
}

func (r *dataSetReader) readColumns() ([]column, error) {
	if r.columns < 1 || len(r.names) != r.columns || len(r.attributes) != r.columns ||
		len(r.formats) != r.columns && len(r.formats) != 0 {
		return nil, damaged("it declares %d variables but has %d names, %d types and %d formats",
			r.columns, len(r.names), len(r.attributes), len(r.formats))
	}
	columns := make([]column, r.columns)
	used := 0
	for j := range columns {
		c, ok := r.readColumn(j)
		used += c.width
		if !ok || used > r.rowLength {
			return nil, damaged("the description of variable %d is impossible", j+1)
		}
		columns[j] = c
	}
	return columns, nil
}

func (r *dataSetReader) readColumn(j int) (c column, ok bool) {
	const numeric, character = 1, 2
	attributes := r.attributes[j]
	storage := attributes[r.word+6]
	c = column{
		offset: r.integer(attributes, 0, r.word),
		width:  r.integer(attributes, r.word, 4),
		text:   storage == character,
	}
	c.name, ok = r.referredText(r.names[j], 0)
	if len(r.formats) > 0 {
		var hasFormat, hasLabel bool
		c.format, hasFormat = r.referredText(r.formats[j], r.pick(34, 46))
		c.label, hasLabel = r.referredText(r.formats[j], r.pick(40, 52))
		ok = ok && hasFormat && hasLabel
	}
	inRow := c.offset >= 0 && c.offset+c.width <= r.rowLength
	return c, ok && inRow && (c.text || storage == numeric && c.width >= 2 && c.width <= 8)
}

// ieeeFloat reads a double that may lack its least significant bytes. A missing value is a NaN whose
// third byte is the complement of its tag.
func ieeeFloat(stored []byte, bigEndian bool) (value float64, code byte) {
	var whole [8]byte
	var bits uint64
	if bigEndian {
		copy(whole[:], stored)
		bits = binary.BigEndian.Uint64(whole[:])
	} else {
		copy(whole[8-len(stored):], stored)
		bits = binary.LittleEndian.Uint64(whole[:])
	}
	value = math.Float64frombits(bits)
	if !math.IsNaN(value) {
		return value, 0
	}
	return math.NaN(), missingCode(^byte(bits >> 40))
}

// missingCode is 0 for the ordinary missing value. A tag is the character itself, or its place in "_.ABC…Z".
func missingCode(tag byte) byte {
	switch {
	case tag == 0 || tag == '_':
		return '_'
	case tag >= 2 && tag < 28:
		return 'a' + tag - 2
	case tag >= 'A' && tag <= 'Z':
		return tag | 0x20
	}
	return 0
}
