package spss

import (
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"slices"
)

// The codes of bytecode. Any other stands for itself less the bias.
const (
	codePadding = 0
	codeEnd     = 252
	codeLiteral = 253
	codeBlanks  = 254
	codeMissing = 255
)

// cases holds the data by column but still in bytecode, which takes about the room of a compressed
// .sav, and lets a variable be decoded without a pass over the others.
type cases struct {
	*dictionary
	bigEndian bool
	rows      int
	// blocks has, for each batch of rows, a strip for each cell of a case.
	blocks [][]strip
}

// strip is one cell of consecutive cases.
type strip struct {
	codes    []byte
	literals []uint64 // one for each codeLiteral: the cell's bytes, read as little-endian
}

// numbers returns a numeric variable, with NaN where it is system-missing.
func (c *cases) numbers(v *variable) []float64 {
	var coded [256]float64
	for code := range coded {
		coded[code] = float64(code) - c.bias
	}
	coded[codeMissing] = math.NaN()
	values := make([]float64, 0, c.rows)
	for _, block := range c.blocks {
		literals := block[v.firstCell].literals
		for _, code := range block[v.firstCell].codes {
			value := coded[code]
			if code == codeLiteral {
				value = c.number(literals[0])
				literals = literals[1:]
			}
			values = append(values, value)
		}
	}
	return values
}

func (c *cases) number(literal uint64) float64 {
	if c.bigEndian {
		literal = bits.ReverseBytes64(literal)
	}
	value := math.Float64frombits(literal)
	if value == c.systemMissing || value == -math.MaxFloat64 {
		return math.NaN()
	}
	return value
}

// strings yields each row of a string variable without its padding. The bytes are reused.
func (c *cases) strings(v *variable) iter.Seq2[int, []byte] {
	segments := v.segments
	if segments == nil {
		segments = []*variable{v}
	}
	last := segments[len(segments)-1]
	end := last.firstCell + last.cells()
	return func(yield func(int, []byte) bool) {
		var field []byte
		row := 0
		for _, block := range c.blocks {
			unread := slices.Clone(block[v.firstCell:end])
			for range len(unread[0].codes) {
				field = field[:0]
				for _, segment := range segments {
					field = appendSegment(field, unread[segment.firstCell-v.firstCell:][:segment.cells()], segment.width)
				}
				if !yield(row, unpadded(field[:v.width])) {
					return
				}
				row++
			}
		}
	}
}

// appendSegment takes the next cell off each strip, and appends the first width bytes of them.
func appendSegment(field []byte, strips []strip, width int) []byte {
	const blanks = 0x2020202020202020
	end := len(field) + width
	for i := range strips {
		s := &strips[i]
		var cell uint64 // The code for the number 0 stands for zero bytes.
		switch s.codes[0] {
		case codeLiteral:
			cell = s.literals[0]
			s.literals = s.literals[1:]
		case codeBlanks:
			cell = blanks
		}
		s.codes = s.codes[1:]
		field = binary.LittleEndian.AppendUint64(field, cell)
	}
	return field[:end]
}

// isASCII reports whether a string variable reads the same in any encoding.
func (c *cases) isASCII(v *variable) bool {
	const highBits = 0x8080808080808080
	if v.segments != nil {
		return !slices.ContainsFunc(v.segments, func(segment *variable) bool { return !c.isASCII(segment) })
	}
	var all uint64
	for _, block := range c.blocks {
		for _, s := range block[v.firstCell:][:v.cells()] {
			for _, literal := range s.literals {
				all |= literal
			}
		}
	}
	return all&highBits == 0
}
