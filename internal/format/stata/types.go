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

// value returns the number whose bits, as a signed integer, are stored. It is NaN if it is missing.
func (t numericType) value(stored int64) float64 {
	switch {
	case stored >= int64(t.missing):
		return math.NaN()
	case t.step == 1:
		return float64(stored)
	case t.width == 4:
		return float64(math.Float32frombits(uint32(stored)))
	}
	return math.Float64frombits(uint64(stored))
}

// code returns the letter of an extended missing value, or 0.
func (t numericType) code(stored int64) byte {
	if stored <= int64(t.missing) {
		return 0
	}
	if letter := (uint64(stored) - t.missing) / t.step; letter >= 1 && letter <= 26 {
		return byte('a' + letter - 1)
	}
	return 0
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
