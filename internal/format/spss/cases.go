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

// decodeRows returns a function of each row of a numeric variable, whose value is NaN if it is
// system-missing. The function is called once for each code, and then only for the literals.
func decodeRows[T any](c *cases, v *variable, of func(value float64) T) []T {
	var coded [256]T
	for code := range coded {
		coded[code] = of(c.numberOfCode(byte(code)))
	}
	results := make([]T, c.rows)
	rest := results
	for _, block := range c.blocks {
		s := block[v.firstCell]
		for row, code := range s.codes {
			if code == codeLiteral {
				rest[row] = of(c.number(s.literals[0]))
				s.literals = s.literals[1:]
			} else {
				rest[row] = coded[code]
			}
		}
		rest = rest[len(s.codes):]
	}
	return results
}

// occurring yields the values of a numeric variable, in no order and with fewer repeats. It is
// much quicker than decoding the rows.
func (c *cases) occurring(v *variable) iter.Seq[float64] {
	return func(yield func(float64) bool) {
		var occurs [256]bool
		for _, block := range c.blocks {
			for _, code := range block[v.firstCell].codes {
				occurs[code] = true
			}
			for _, literal := range block[v.firstCell].literals {
				if !yield(c.number(literal)) {
					return
				}
			}
		}
		for code, found := range occurs {
			if found && code != codeLiteral && !yield(c.numberOfCode(byte(code))) {
				return
			}
		}
	}
}

func (c *cases) numberOfCode(code byte) float64 {
	if code == codeMissing {
		return math.NaN()
	}
	return float64(code) - c.bias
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
