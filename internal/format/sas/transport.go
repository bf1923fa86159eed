package sas

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mi/mi/internal/format/labelled"
)

// A SAS transport file is records of 80 bytes (SAS technical paper TS-140, and its sequel for version 8).
const record = 80

type transportReader struct {
	labelled.Cursor
	labelled.Dataset
	decode  labelled.Decoder
	long    bool // version 8
	layouts []transportLayout
}

type transportLayout struct {
	number, width, offset int
	text                  bool
	format                string
}

// parseTransport reads one data set of a file of version 5 or 8.
func parseTransport(content []byte, decode labelled.Decoder, member string) (*labelled.Dataset, error) {
	r := &transportReader{Cursor: labelled.Cursor{Rest: content}, decode: decode}
	r.long = r.atHeader("LIBV8")
	r.header("LIBRARY", "LIBV8")
	r.Take(2 * record)
	if r.Err != nil {
		return nil, r.Damage()
	}
	if err := r.chooseMember(member); err != nil {
		return nil, err
	}
	size := r.count(r.header("MEMBER", "MEMBV8")[26:30])
	r.header("DSCRPTR", "DSCPTV8")
	r.Label = r.text(r.Take(2 * record)[record+32 : record+72])
	r.readVariables(r.count(r.header("NAMESTR", "NAMSTV8")[:10]), size)
	if r.atHeader("LABELV8") || r.atHeader("LABELV9") {
		r.readLongLabels()
	}
	declared := r.header("OBS", "OBSV8")
	if len(content)%record != 0 {
		r.Fail(labelled.ErrShort)
	}
	if r.Err == nil {
		r.readRows(r.count(declared[:15]))
	}
	return &r.Dataset, r.Damage()
}

const headerMark = "HEADER RECORD*******"

func (r *transportReader) atHeader(name string) bool { return r.At(headerMark + name) }

// header returns the numbers that end a header record.
func (r *transportReader) header(name, longName string) []byte {
	if r.long {
		name = longName
	}
	r.Expect(fmt.Sprintf("%s%-8sHEADER RECORD!!!!!!!", headerMark, name))
	return r.Take(32)
}

func (r *transportReader) count(digits []byte) int {
	count, _ := strconv.Atoi(strings.TrimSpace(string(digits))) // What is no number counts for nothing.
	return max(count, 0)
}

func (r *transportReader) text(field []byte) string { return r.decode(bytes.TrimRight(field, " \x00")) }

func (r *transportReader) align() { r.Take(len(r.Rest) % record) }

func (r *transportReader) readVariables(count, size int) {
	if size != 140 && size != 136 || count == 0 || count > len(r.Rest)/size {
		r.Fail(errors.New("its list of variables does not fit"))
		return
	}
	offset := 0
	for range count {
		field := r.Take(size)
		short := func(at int) int { return int(binary.BigEndian.Uint16(field[at:])) }
		v := labelled.Variable{Name: r.text(field[8:16]), Label: r.text(field[16:56])}
		if name := r.text(field[88:120]); r.long && name != "" {
			v.Name = name
		}
		l := transportLayout{
			number: short(6),
			width:  short(4),
			offset: offset,
			text:   short(0) == 2,
			format: r.text(field[56:64]),
		}
		offset += l.width
		if l.width == 0 || !l.text && (l.width < 2 || l.width > 8) {
			r.Fail(fmt.Errorf("%q has the width %d", v.Name, l.width))
			return
		}
		r.Variables = append(r.Variables, v)
		r.layouts = append(r.layouts, l)
	}
	r.align()
}

func (r *transportReader) readLongLabels() {
	name, fields := "LABELV8", 2 // The name and the label.
	if r.atHeader("LABELV9") {
		name, fields = "LABELV9", 4 // And the format and informat.
	}
	places := map[int]int{}
	for j, l := range r.layouts {
		places[l.number] = j
	}
	for left := r.count(r.header(name, name)); left > 0 && r.Err == nil; left-- {
		lengths := r.Take(2 + 2*fields)
		texts := make([]string, fields)
		for i := range texts {
			texts[i] = r.text(r.Take(int(binary.BigEndian.Uint16(lengths[2+2*i:]))))
		}
		if j, known := places[int(binary.BigEndian.Uint16(lengths))]; known {
			r.Variables[j].Label = texts[1]
			if fields > 2 {
				r.layouts[j].format = texts[2]
			}
		}
	}
	r.align()
}

// readRows takes trailing blanks for padding, since only version 8 may say how many rows there are.
func (r *transportReader) readRows(declared int) {
	last := r.layouts[len(r.layouts)-1]
	data := r.Rest
	width := last.offset + last.width
	filled := max(len(bytes.TrimRight(data, " ")), len(data)-record+1)
	r.Rows = (filled + width - 1) / width
	if r.long && declared > 0 {
		r.Rows = declared
	}
	if r.Rows > len(data)/width {
		r.Fail(labelled.ErrShort)
	}
	for j, l := range r.layouts {
		v := &r.Variables[j]
		cell := func(row int) []byte { return data[row*width+l.offset:][:l.width] }
		if l.text {
			v.Kind = labelled.Text
			v.Texts = func() ([]string, error) {
				texts := make([]string, r.Rows)
				for row := range texts {
					texts[row] = r.text(cell(row))
				}
				return texts, nil
			}
			continue
		}
		v.Numbers = func() ([]float64, []byte) {
			return labelled.DecodeNumbers(r.Rows, func(row int) (float64, byte) { return ibmFloat(cell(row)) })
		}
		applyFormat(v, l.format)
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
