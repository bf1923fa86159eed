package stata

import (
	"math"
	"regexp"
)

// The storage types of formats 117 to 119. From 1 to longestString, a type is a string's width.
const (
	longestString = 2045
	typeStrL      = 32768
	typeDouble    = 65526
	typeFloat     = 65527
	typeLong      = 65528
	typeInt       = 65529
	typeByte      = 65530
)

// numericType has a type's width, the bits of ".", and the step from there to each of .a to .z.
type numericType struct {
	width         int
	missing, step uint64
}

var numericTypes = map[int]numericType{
	typeByte: {1, 101, 1}, typeInt: {2, 32741, 1}, typeLong: {4, 2147483621, 1},
	typeFloat: {4, 0x7f000000, 0x800}, typeDouble: {8, 0x7fe0000000000000, 1 << 40},
}

// decode returns a stored number, or NaN and any letter.
func (t numericType) decode(bits uint64) (value float64, code byte) {
	unused := 64 - 8*t.width
	switch signed := int64(bits<<unused) >> unused; {
	case signed >= int64(t.missing):
		if letter := (bits - t.missing) / t.step; letter >= 1 && letter <= 26 {
			code = byte('a' + letter - 1)
		}
		return math.NaN(), code
	case t.step == 1:
		return float64(signed), 0
	case t.width == 4:
		return float64(math.Float32frombits(uint32(bits))), 0
	}
	return math.Float64frombits(bits), 0
}

func (t numericType) encode(value float64, code byte) uint64 {
	switch {
	case math.IsNaN(value) && code != 0:
		return t.missing + t.step*uint64(code-'a'+1)
	case math.IsNaN(value):
		return t.missing
	case t.step == 1:
		return uint64(int64(value))
	case t.width == 4:
		return uint64(math.Float32bits(float32(value)))
	}
	return math.Float64bits(value)
}

// fieldSizes has the widths, in bytes, that differ between the formats.
type fieldSizes struct {
	variables, rows, datasetLabel, name, format, label int
	strLVariable, strLRow                              int // of v in a cell, and of o beside a long string
}

// releases is by the number in a file's header.
var releases = map[string]fieldSizes{
	"117": {2, 4, 1, 33, 49, 81, 4, 4},
	"118": {2, 8, 2, 129, 57, 321, 2, 8},
	"119": {4, 8, 2, 129, 57, 321, 3, 8},
}

var (
	dateFormat = regexp.MustCompile(`^%-?t?d`)
	timeFormat = regexp.MustCompile(`^%-?tc`)
)
