package spss

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// A case, or row, is a series of cells of 8 bytes. A number takes one, and a string as many as it fills.
const cellSize = 8

// continuation is the width in the records of a string's cells after the first.
const continuation = -1

// The kinds of compression.
const (
	uncompressed = iota
	bytecode
	zlibBytecode
)

// The types of record.
const (
	variableRecord    = 2
	valueLabelRecord  = 3
	labelledVariables = 4
	documentRecord    = 6
	extensionRecord   = 7
	endOfDictionary   = 999
)

// dictionary is all that comes before the cases. Its strings are in the file's encoding.
type dictionary struct {
	order         binary.ByteOrder
	compression   int
	bias          float64 // what bytecode adds to a small integer
	systemMissing float64
	rows          int64 // negative if the file does not say
	label         []byte
	encoding      string
	codePage      int
	variables     []*variable
	owners        []*variable // of each cell of a case
	dataStart     int64
}

type variable struct {
	name, label []byte
	width       int // of a string, or 0 for a number
	formatType  int
	firstCell   int
	// segments are the variables that hold a very long string, starting with this one.
	segments []*variable
	labels   []valueLabel
	notes    map[string]string
	// The user-missing values are up to three single ones, or a range and perhaps one.
	missing   [][]byte
	hasRange  bool
	low, high float64
}

type valueLabel struct{ value, label []byte }

func (v *variable) cells() int { return cellsOf(v.width) }

func cellsOf(width int) int { return max(1, (width+cellSize-1)/cellSize) }

type dictionaryReader struct {
	fields
	dictionary *dictionary
	extensions map[int][]byte // by subtype
	// continuations counts the records that the last string still needs.
	continuations int
}

func readDictionary(content format.Content) (*dictionary, error) {
	source := bufio.NewReader(io.NewSectionReader(content, 0, content.Size()))
	head, _ := source.Peek(format.HeadSize) // A short file fails below.
	if err := unreadVariant(string(head)); err != nil {
		return nil, err
	}
	d := &dictionary{systemMissing: -math.MaxFloat64}
	r := dictionaryReader{
		fields:     fields{source: source, left: content.Size(), order: binary.LittleEndian},
		dictionary: d,
		extensions: map[int][]byte{},
	}
	r.readHeader()
	r.readRecords()
	d.dataStart = content.Size() - r.left
	if len(d.variables) == 0 || r.continuations > 0 {
		r.fail(errors.New("it has no variables, or only part of the last"))
	}
	if r.err == nil {
		r.applyExtensions()
	}
	if r.err != nil {
		return nil, table.Damaged(r.err)
	}
	return d, nil
}

func (r *dictionaryReader) readHeader() {
	d := r.dictionary
	r.take(4 + 60) // The signature and the product.
	switch layout := r.int32(); layout {
	case 2, 3:
	case 2 << 24, 3 << 24:
		r.order = binary.BigEndian
	default:
		r.fail(fmt.Errorf("it has the unknown layout %d", layout))
	}
	d.order = r.order
	r.int32() // The cells in a case, which some writers get wrong.
	d.compression = r.int32()
	r.int32() // The weight.
	d.rows = int64(r.int32())
	d.bias = r.float()
	r.take(9 + 8) // The date and time.
	d.label = r.take(64)
	r.take(3)
	if d.compression < uncompressed || d.compression > zlibBytecode {
		r.fail(fmt.Errorf("it has the unknown compression %d", d.compression))
	}
	if d.compression != uncompressed && (d.bias != math.Trunc(d.bias) || math.Abs(d.bias) > math.MaxInt32) {
		r.fail(errors.New("its compression bias is not a whole IEEE number"))
	}
}

func (r *dictionaryReader) readRecords() {
	for r.err == nil {
		switch record := r.int32(); record {
		case variableRecord:
			r.readVariable()
		case valueLabelRecord:
			r.readValueLabels()
		case documentRecord:
			const lineLength = 80
			r.take(lineLength * r.int32())
		case extensionRecord:
			r.readExtension()
		case endOfDictionary:
			r.int32()
			return
		default:
			r.fail(fmt.Errorf("it has a record of the unknown type %d", record))
		}
	}
}

func (r *dictionaryReader) readVariable() {
	d := r.dictionary
	v := &variable{width: r.int32(), firstCell: len(d.owners)}
	hasLabel := r.int32() != 0
	missingCount := r.int32()
	v.formatType = r.int32() >> 16 & 0xff
	r.int32() // The format for writing.
	v.name = unpadded(r.take(8))
	if hasLabel {
		v.label = r.counted()
		r.take(-len(v.label) & 3) // Padding to a multiple of 4.
	}
	r.readMissingValues(v, missingCount)

	switch {
	case v.width == continuation && r.continuations > 0:
		r.continuations--
	case v.width < 0 || v.width > segmentWidth || r.continuations > 0:
		r.fail(fmt.Errorf("variable record %d has the unexpected width %d", len(d.owners)+1, v.width))
		return
	default:
		d.variables = append(d.variables, v)
		r.continuations = v.cells() - 1
	}
	d.owners = append(d.owners, d.variables[len(d.variables)-1])
}

// readMissingValues takes a count of -2 for a range, and -3 for a range and a value.
func (r *dictionaryReader) readMissingValues(v *variable, count int) {
	if (count == -2 || count == -3) && v.width == 0 {
		v.hasRange = true
		v.low = r.float()
		v.high = r.float()
		count = -count - 2
	}
	if count < 0 || count > 3 {
		r.fail(fmt.Errorf("variable %q has %d for its count of missing values", v.name, count))
		return
	}
	for range count {
		v.missing = append(v.missing, r.take(cellSize))
	}
}

func (r *dictionaryReader) readValueLabels() {
	var labels []valueLabel
	for count := r.int32(); count > 0 && r.err == nil; count-- {
		value := r.take(cellSize)
		length := int(r.take(1)[0])
		labels = append(labels, valueLabel{value, r.take(length)})
		r.take(-(length + 1) & 7) // Padding to a multiple of 8.
	}
	if r.int32() != labelledVariables {
		r.fail(errors.New("a set of value labels is not followed by its variables"))
	}
	owners := r.dictionary.owners
	for count := r.int32(); count > 0 && r.err == nil; count-- {
		cell := r.int32() - 1
		if cell < 0 || cell >= len(owners) || owners[cell].firstCell != cell {
			r.fail(errors.New("a set of value labels is for a variable that it lacks"))
			return
		}
		if v := owners[cell]; len(v.labels) == 0 {
			v.labels = slices.Clip(labels) // Shared, as a set may serve thousands of variables.
		} else {
			v.labels = append(v.labels, labels...)
		}
	}
}
