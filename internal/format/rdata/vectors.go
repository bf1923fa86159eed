package rdata

import (
	"encoding/binary"
	"errors"
	"math"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	charset "github.com/mi/mi/internal/base/text"
)

// The bytes that an element takes in a file, and those that it takes while its vector is decoded.
const (
	integerWidth = 4
	doubleWidth  = 8

	memoryPerNumber = 16
	memoryPerString = 64
)

func (p *parser) readNumbers(o *object) {
	width := integerWidth
	if o.kind == doubleVector {
		width = doubleWidth
	}
	length, order := p.length(), p.order
	var stored packed
	p.elements(length, width, func(block []byte) {
		stored = p.pack(stored, block)
		o.tagged = o.tagged || width == doubleWidth && hasTags(block, order)
	})
	p.requireMemory(memoryPerNumber * float64(length))
	if p.err != nil {
		return
	}
	o.length = length
	o.floats = func() []float64 {
		values := make([]float64, 0, length)
		for block := range stored.blocks {
			values = appendNumbers(values, block, width, order)
		}
		return values
	}
}

func hasTags(doubles []byte, order binary.ByteOrder) bool {
	for ; len(doubles) > 0; doubles = doubles[doubleWidth:] {
		if tagOf(math.Float64frombits(order.Uint64(doubles))) != 0 {
			return true
		}
	}
	return false
}

func appendNumbers(values []float64, block []byte, width int, order binary.ByteOrder) []float64 {
	for ; len(block) > 0; block = block[width:] {
		if width == doubleWidth {
			values = append(values, math.Float64frombits(order.Uint64(block)))
		} else if value := int32(order.Uint32(block)); value != integerNA {
			values = append(values, float64(value))
		} else {
			values = append(values, math.NaN())
		}
	}
	return values
}

// A string is kept as one of these marks, its length in four bytes, and its bytes.
const (
	markNA = iota
	markNative
	markLatin1
	markUTF8

	stringHeader = 5
)

func (p *parser) readStrings(o *object) {
	length, native := p.length(), p.native
	var stored packed
	var block []byte
	size := 0
	for i := 0; i < length && p.err == nil; i++ {
		block = p.appendMarked(block)
		if len(block) >= blockSize || i == length-1 {
			stored = p.pack(stored, block)
			size += len(block)
			block = block[:0]
		}
	}
	p.requireMemory(memoryPerString*float64(length) + 2*float64(size))
	if p.err != nil {
		return
	}
	o.length = length
	o.texts = func() []text {
		texts := make([]text, 0, length)
		for block := range stored.blocks {
			texts = appendTexts(texts, block, native)
		}
		return texts
	}
}

// appendMarked reads a string, and keeps it with its mark and length.
func (p *parser) appendMarked(to []byte) []byte {
	flags := p.integer()
	length := p.integer()
	if flags&(0xff|hasAttributes) != character {
		p.fail(errors.New("something else stands where a string should"))
	}
	start := len(to)
	to = append(to, make([]byte, stringHeader)...)
	if length == -1 {
		return to
	}
	to = p.appendString(to, length)
	content := to[start+stringHeader:]
	binary.LittleEndian.PutUint32(to[start+1:], uint32(len(content)))
	switch {
	case flags&inLatin1 != 0:
		to[start] = markLatin1
	case (flags&(inUTF8|inASCII) != 0 || p.native == nil) && utf8.Valid(content):
		to[start] = markUTF8
	default:
		to[start] = markNative
		p.assumedEncoding = p.assumedEncoding || p.native == nil
	}
	return to
}

func appendTexts(texts []text, block []byte, native encoding.Encoding) []text {
	for len(block) > 0 {
		end := stringHeader + int(binary.LittleEndian.Uint32(block[1:]))
		var from encoding.Encoding
		switch block[0] {
		case markNative:
			from = native
		case markLatin1:
			from = charmap.Windows1252 // As R takes it.
		}
		texts = append(texts, text{value: charset.DecodeField(block[stringHeader:end], from), present: block[0] != markNA})
		block = block[end:]
	}
	return texts
}
