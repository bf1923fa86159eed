package sas

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

const (
	// A SAS transport file is records of 80 bytes (SAS technical paper TS-140, and its sequel for version 8).
	record     = 80
	headerMark = "HEADER RECORD*******"
	bufferSize = 1 << 18
)

// transportReader parses the description of one data set, in a file of version 5 or 8.
type transportReader struct {
	labelled.Cursor
	long      bool // version 8
	label     []byte
	columns   []column
	places    map[int]int // of the columns, by the numbers that the file gives them
	rowLength int
	declared  int // rows, which only version 8 may say; or else 0
}

func readTransport(ctx context.Context, in format.Input) (*table.Table, error) {
	r := &transportReader{}
	m, err := r.openMember(ctx, in.Content, in.Options.Sheet)
	if err != nil {
		return nil, err
	}
	rows, err := r.countRows(int(m.end-m.rows), int(m.filled-m.rows))
	if err != nil {
		return nil, err
	}
	data := storedData{
		label:   r.label,
		columns: r.columns,
		rows:    rows,
		scan:    scanAdjacentRows(in.Content, m.rows, rows, r.rowLength),
		number:  ibmFloat,
	}
	return data.table(ctx, in, false)
}

// openMember finds a data set and reads its description.
func (r *transportReader) openMember(ctx context.Context, content format.Content, name string) (member, error) {
	r.Rest = make([]byte, record)
	if err := readAt(content, r.Rest, 0); err != nil {
		return member{}, err
	}
	r.long = r.atHeader("LIBV8")
	r.header("LIBRARY", "LIBV8")
	if r.Err != nil {
		return member{}, r.Damage()
	}
	nameLength := 8
	if r.long {
		nameLength = 32
	}
	members, err := findMembers(ctx, content, nameLength)
	if err != nil {
		return member{}, err
	}
	m, err := chooseMember(members, name)
	if err != nil {
		return member{}, err
	}
	if err := memory.Require(float64(m.rows-m.start), "reading it", memoryAdvice); err != nil {
		return member{}, err
	}
	r.Rest = make([]byte, m.rows-m.start)
	if err := readAt(content, r.Rest, m.start); err != nil {
		return member{}, err
	}
	r.readDescription()
	return m, r.Damage()
}

func (r *transportReader) readDescription() {
	size := parseCount(r.header("MEMBER", "MEMBV8")[26:30])
	r.header("DSCRPTR", "DSCPTV8")
	r.label = r.Take(2 * record)[record+32 : record+72]
	r.readVariables(parseCount(r.header("NAMESTR", "NAMSTV8")[:10]), size)
	for r.atHeader("LABELV8") || r.atHeader("LABELV9") {
		r.readLongLabels()
	}
	numbers := r.header("OBS", "OBSV8")
	if r.long {
		r.declared = parseCount(numbers[:15])
	}
}

func (r *transportReader) atHeader(name string) bool { return r.At(headerMark + name) }

// header returns the numbers that end a header record.
func (r *transportReader) header(name, longName string) []byte {
	if r.long {
		name = longName
	}
	r.Expect(fmt.Sprintf("%s%-8sHEADER RECORD!!!!!!!", headerMark, name))
	return r.Take(32)
}

func parseCount(digits []byte) int {
	count, _ := strconv.Atoi(strings.TrimSpace(string(digits))) // What is no number counts for nothing.
	return max(count, 0)
}

func (r *transportReader) align() { r.Take(len(r.Rest) % record) }

func (r *transportReader) readVariables(count, size int) {
	if size != 140 && size != 136 || count == 0 || count > len(r.Rest)/size {
		r.Fail(errors.New("its list of variables does not fit"))
		return
	}
	r.places = map[int]int{}
	for j := range count {
		field := r.Take(size)
		short := func(at int) int { return int(binary.BigEndian.Uint16(field[at:])) }
		c := column{
			name:   field[8:16],
			label:  field[16:56],
			format: field[56:64],
			offset: r.rowLength,
			width:  short(4),
			text:   short(0) == 2,
		}
		if name := unpadded(field[88:120]); r.long && len(name) > 0 {
			c.name = name
		}
		if c.width == 0 || !c.text && (c.width < 2 || c.width > 8) {
			r.Fail(fmt.Errorf("%q has the width %d", decodeText(c.name, nil), c.width))
			return
		}
		r.rowLength += c.width
		r.places[short(6)] = j
		r.columns = append(r.columns, c)
	}
	r.align()
}

// readLongLabels reads up to the next header, since programs differ in how they write the count.
func (r *transportReader) readLongLabels() {
	name, fields := "LABELV8", 2 // The name and the label.
	if r.atHeader("LABELV9") {
		name, fields = "LABELV9", 4 // And the format and informat.
	}
	r.header(name, name)
	for r.Err == nil && !r.atPaddedHeader() {
		lengths := r.Take(2 + 2*fields)
		var texts [4][]byte
		for i := range fields {
			texts[i] = r.Take(int(binary.BigEndian.Uint16(lengths[2+2*i:])))
		}
		j, known := r.places[int(binary.BigEndian.Uint16(lengths))]
		if known && len(texts[1]) > 0 {
			r.columns[j].label = texts[1]
		}
		if known && len(texts[2]) > 0 {
			r.columns[j].format = texts[2]
		}
	}
	r.align()
}

// atPaddedHeader reports whether only padding comes before a header.
func (r *transportReader) atPaddedHeader() bool {
	padding := len(r.Rest) % record
	return len(unpadded(r.Rest[:padding])) == 0 && bytes.HasPrefix(r.Rest[padding:], []byte(headerMark))
}

// countRows is given the bytes of the rows, with and without the blanks at their end. Blanks pad the last
// record, so a blank row there cannot be told from them unless the file declares its rows. Blanks before
// that record are rows, except that no row with a number in it is blank.
func (r *transportReader) countRows(size, filled int) (int, error) {
	hasNumbers := slices.ContainsFunc(r.columns, func(c column) bool { return !c.text })
	rows := r.rowsIn(filled)
	blankRowFits := size >= (rows+1)*r.rowLength
	switch {
	case r.declared > 0 && r.declared < rows:
		return 0, damaged("it has more rows than the %d that it declares", r.declared)
	case r.declared > 0:
		rows = r.declared
	case !hasNumbers || !blankRowFits:
		rows = r.rowsIn(max(filled, size-record+1))
	}
	if rows > size/r.rowLength {
		return 0, table.Damaged(fmt.Errorf("%w, in row %d", labelled.ErrShort, size/r.rowLength+1))
	}
	return rows, nil
}

// rowsIn counts the rows that begin within so many bytes.
func (r *transportReader) rowsIn(size int) int { return (max(size, 0) + r.rowLength - 1) / r.rowLength }

func scanAdjacentRows(content format.Content, start int64, rows, rowLength int) rowScan {
	return func(ctx context.Context, visit func(row []byte) error) error {
		batch := min(max(bufferSize/rowLength, 1), rows)
		buffer := make([]byte, batch*rowLength)
		for first := 0; first < rows; first += batch {
			if err := ctx.Err(); err != nil {
				return err
			}
			some := buffer[:min(batch, rows-first)*rowLength]
			if err := readAt(content, some, start+int64(first)*int64(rowLength)); err != nil {
				return err
			}
			for row := range slices.Chunk(some, rowLength) {
				if err := visit(row); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

// ibmFloat reads a sign, a power of 16 in excess of 64, and a fraction. A missing value is
// its letter with no fraction.
func ibmFloat(stored []byte) (value float64, code byte) {
	var whole [8]byte
	copy(whole[:], stored)
	fraction, first := binary.BigEndian.Uint64(whole[:])<<8>>8, whole[0]
	switch {
	case fraction != 0:
		value = math.Ldexp(float64(fraction), 4*(int(first&0x7f)-64)-56)
		if first >= 0x80 {
			value = -value
		}
		return value, 0
	case first == '.':
		return math.NaN(), 0
	case first == '_':
		return math.NaN(), '_'
	case first >= 'A' && first <= 'Z', first >= 'a' && first <= 'z':
		return math.NaN(), first | 0x20
	}
	return 0, 0
}
