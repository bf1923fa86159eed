package rdata

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// With ascii = TRUE, R writes each number and string on a line, and escapes a string's spaces and unusual bytes.

func (s *stream) nextByte() byte {
	b, err := s.in.ReadByte()
	s.fail(err)
	return b
}

func (s *stream) skipSpace() {
	for {
		next, _ := s.in.Peek(1) // Any failure comes again at the next read.
		if len(next) == 0 || next[0] != '\n' && next[0] != '\r' {
			return
		}
		s.nextByte()
	}
}

func (s *stream) word() string {
	s.skipSpace()
	line, err := s.in.ReadSlice('\n')
	s.fail(err)
	return strings.TrimSpace(string(line))
}

func (s *stream) asciiInteger() int {
	word := s.word()
	if word == "NA" {
		return integerNA
	}
	value, err := strconv.ParseInt(word, 10, 32)
	if err != nil {
		s.fail(fmt.Errorf("%.40q stands where an integer should", word))
		return 0
	}
	return int(value)
}

// asciiDouble returns the bits of a number in decimal or, as ascii = NA writes it, in hexadecimal.
func (s *stream) asciiDouble() uint64 {
	word := s.word()
	if word == "NA" {
		return doubleNA
	}
	value, err := strconv.ParseFloat(word, 64)
	if err != nil && !math.IsInf(value, 0) { // The largest double overflows when it is rounded to 16 digits.
		s.fail(fmt.Errorf("%.40q stands where a number should", word))
	}
	return math.Float64bits(value)
}

// appendASCIIElements reads integers, doubles or raw bytes, by their width. Raw bytes are only passed over.
func (s *stream) appendASCIIElements(to []byte, n, width int) []byte {
	for ; n > 0 && s.err == nil; n-- {
		switch width {
		case integerWidth:
			to = binary.BigEndian.AppendUint32(to, uint32(s.asciiInteger()))
		case doubleWidth:
			to = binary.BigEndian.AppendUint64(to, s.asciiDouble())
		default:
			s.word()
		}
	}
	return to
}

func (s *stream) appendASCIIString(to []byte, n int) []byte {
	s.skipSpace()
	for ; n > 0 && s.err == nil; n-- {
		b := s.nextByte()
		if b == '\\' {
			b = s.escaped()
		}
		to = append(to, b)
		if n%blockSize == 0 {
			s.requireMemory(2 * float64(len(to)))
		}
	}
	return to
}

// escaped reads what follows a backslash: a letter as in C, three octal digits, or the byte itself.
func (s *stream) escaped() byte {
	b := s.nextByte()
	if i := strings.IndexByte("ntvbrfa", b); i >= 0 {
		return "\n\t\v\b\r\f\a"[i]
	}
	if b < '0' || b > '7' {
		return b
	}
	value := b - '0'
	for range 2 {
		value = 8*value + s.nextByte() - '0'
	}
	return value
}
