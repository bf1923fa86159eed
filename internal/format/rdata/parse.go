package rdata

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"github.com/mi/mi/internal/base/memory"
	charset "github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format/labelled"
)

const (
	deepestNesting = 10_000
	sizeAdvice     = "in R, save the data frame by itself, or fewer of its rows"
)

// parser reads a serialization stream. R records no object's size, so even those that are
// of no use must be walked through.
type parser struct {
	labelled.Cursor
	order           binary.ByteOrder
	native          encoding.Encoding // of unmarked strings; nil for UTF-8 or unknown
	assumedEncoding bool
	references      []*object
	depth, objects  int
	tooLarge        error
}

// newParser reads the header of content that has the signature.
func newParser(content []byte, namedEncoding string) *parser {
	p := &parser{Cursor: labelled.Cursor{Rest: content}, order: binary.BigEndian}
	if p.At("RD") {
		p.Take(len("RDX3\n"))
	}
	if string(p.Take(2)) == "B\n" {
		p.order = binary.LittleEndian
	}
	version := p.integer()
	p.Take(8) // The versions of R that wrote it, and that can read it.
	if version == 3 {
		// In a UTF-8 or C locale, the name says nothing of bytes that are not UTF-8.
		declared := string(p.Take(p.integer()))
		if declared != "UTF-8" && !strings.Contains(declared, "ASCII") && !strings.HasPrefix(declared, "ANSI_") {
			p.native, _ = charset.Encoding(declared) // One that is unknown is guessed, with a warning.
		}
	}
	if namedEncoding != "" {
		p.native, _ = charset.Encoding(namedEncoding) // Checked already.
	}
	return p
}

// finish returns what went wrong, if anything.
func (p *parser) finish() error {
	if p.tooLarge != nil {
		return p.tooLarge
	}
	if len(p.Rest) > 0 {
		p.Fail(errors.New("more follows its first object"))
	}
	return p.Damage()
}

func (p *parser) requireMemory(bytes float64) {
	if err := memory.Require(bytes, "reading it", sizeAdvice); err != nil {
		p.tooLarge = err
		p.Fail(err)
	}
}

func (p *parser) integer() int { return int(int32(p.order.Uint32(p.Take(4)))) }

// length reads the length of a vector whose elements each take at least so many bytes.
func (p *parser) length(width int) int {
	n := int64(p.integer())
	if n == -1 { // A long vector.
		high := int64(p.integer())
		n = high<<32 | int64(uint32(p.integer()))
	}
	if n < 0 || n > int64(len(p.Rest)/width) {
		p.Fail(labelled.ErrShort)
		return 0
	}
	return int(n)
}

// descend reports whether to read a nested object. The caller must defer ascend.
func (p *parser) descend() bool {
	p.depth++
	if p.depth > deepestNesting {
		p.Fail(fmt.Errorf("its objects are nested more than %d deep", deepestNesting))
	}
	const bytesPerObject, objectsPerCheck = 256, 1 << 16
	p.objects++
	if p.objects%objectsPerCheck == 0 {
		p.requireMemory(float64(p.objects) * bytesPerObject)
	}
	return p.Err == nil
}

func (p *parser) ascend() { p.depth-- }

func (p *parser) object() *object { return p.objectWith(p.integer()) }

// objectWith reads an object whose first word has been read.
func (p *parser) objectWith(flags int) *object {
	defer p.ascend()
	if !p.descend() {
		return null
	}
	switch kind := flags & 0xff; kind {
	case nilValue, emptyEnvironment, baseEnvironment, globalEnvironment, unboundValue, missingArgument, baseNamespace:
		return null
	case reference:
		return p.referenced(flags)
	case symbol:
		name := &object{kind: symbol, name: p.decode(p.storedString(&p.Cursor)).value}
		p.references = append(p.references, name)
		return name
	case persistentName, packageName, namespaceName:
		p.integer()
		p.skip(p.length(4))
		p.references = append(p.references, null)
		return null
	case environment:
		p.integer() // Whether it is locked.
		p.references = append(p.references, null)
		p.skip(4) // Its enclosure, frame, hash table and attributes.
		return null
	case pairList, call, closure, promise, dots:
		return p.cells(flags)
	case alternative:
		return p.alternative()
	default:
		o := p.body(kind)
		if flags&hasAttributes != 0 {
			o.attributes = p.object()
		}
		return o
	}
}

func (p *parser) skip(objects int) {
	for i := 0; i < objects && p.Err == nil; i++ {
		p.object()
	}
}

func (p *parser) referenced(flags int) *object {
	index := int(uint32(flags) >> 8)
	if index == 0 {
		index = p.integer()
	}
	if index < 1 || index > len(p.references) {
		p.Fail(errors.New("it refers to an object that it does not hold"))
		return null
	}
	return p.references[index-1]
}

// cells reads a linked list without recursion. If it ends in other than NULL, that is its last item.
func (p *parser) cells(flags int) *object {
	o := &object{kind: flags & 0xff}
	for p.Err == nil {
		if flags&hasAttributes != 0 {
			p.skip(1)
		}
		tag := null
		if flags&hasTag != 0 {
			tag = p.object()
		}
		o.tags = append(o.tags, tag.name)
		o.items = append(o.items, p.object())
		flags = p.integer()
		if flags&0xff != pairList {
			break
		}
	}
	if last := p.objectWith(flags); last != null {
		o.items = append(o.items, last)
	}
	return o
}

// body reads an object of a type whose attributes come after it.
func (p *parser) body(kind int) *object {
	o := &object{kind: kind}
	switch kind {
	case logicalVector, integerVector, doubleVector:
		p.readNumbers(o)
	case stringVector:
		p.readStrings(o)
	case list, expression:
		o.length = p.length(4)
		for i := 0; i < o.length && p.Err == nil; i++ {
			o.items = append(o.items, p.object())
		}
	case complexVector:
		p.Take(16 * p.length(16))
	case rawVector:
		p.Take(p.length(1))
	case character, special, builtin:
		if n := p.integer(); n != -1 {
			p.Take(n)
		}
	case externalPointer:
		p.references = append(p.references, null)
		p.skip(2)
	case weakReference:
		p.references = append(p.references, null)
	case bytecode:
		p.integer() // The number of shared cells.
		p.skipBytecode()
	case s4Object:
	default:
		p.Fail(fmt.Errorf("it has an object of the unknown type %d", kind))
	}
	return o
}

func (p *parser) readNumbers(o *object) {
	if o.kind == doubleVector {
		o.length = p.length(8)
		stored := p.Take(8 * o.length)
		o.number = func(i int) float64 { return math.Float64frombits(p.order.Uint64(stored[8*i:])) }
		return
	}
	o.length = p.length(4)
	stored := p.Take(4 * o.length)
	o.number = func(i int) float64 {
		if value := int32(p.order.Uint32(stored[4*i:])); value != integerNA {
			return float64(value)
		}
		return math.NaN()
	}
}

func (p *parser) readStrings(o *object) {
	o.length = p.length(8)
	start := p.Rest
	for i := 0; i < o.length && p.Err == nil; i++ {
		s := p.storedString(&p.Cursor)
		if p.native == nil && s.flags&(inLatin1|inASCII) == 0 && !utf8.Valid(s.bytes) {
			p.assumedEncoding = true
		}
	}
	o.texts = func() []text {
		from := labelled.Cursor{Rest: start}
		texts := make([]text, o.length)
		for i := range texts {
			texts[i] = p.decode(p.storedString(&from))
		}
		return texts
	}
}

// storedString is a string in the encoding that its flags mark.
type storedString struct {
	flags   uint32
	bytes   []byte
	present bool
}

func (p *parser) storedString(from *labelled.Cursor) storedString {
	flags := p.order.Uint32(from.Take(4))
	length := int32(p.order.Uint32(from.Take(4)))
	if flags&(0xff|hasAttributes) != character {
		from.Fail(errors.New("something else stands where a string should"))
	}
	if length == -1 {
		return storedString{}
	}
	return storedString{flags: flags, bytes: from.Take(int(length)), present: true}
}

func (p *parser) decode(s storedString) text {
	from := p.native
	if s.flags&inLatin1 != 0 {
		from = charmap.Windows1252 // As R takes it.
	} else if s.flags&(inUTF8|inASCII) != 0 && utf8.Valid(s.bytes) {
		from = nil
	}
	return text{value: charset.DecodeField(s.bytes, from), present: s.present}
}

// skipBytecode passes over instructions and their constants.
func (p *parser) skipBytecode() {
	defer p.ascend()
	if !p.descend() {
		return
	}
	p.skip(1)
	for n := p.length(4); n > 0 && p.Err == nil; n-- {
		if kind := p.integer(); kind == bytecode {
			p.skipBytecode()
		} else {
			p.skipConstant(kind)
		}
	}
}

// skipConstant passes over a constant of bytecode, where calls have a layout that lets them share cells.
func (p *parser) skipConstant(kind int) {
	defer p.ascend()
	if !p.descend() {
		return
	}
	if kind == sharedCell {
		p.integer()
		kind = p.integer()
	}
	switch kind {
	case sharedCellUse:
		p.integer()
	case call, pairList, attributedCall, attributedPairList:
		if kind == attributedCall || kind == attributedPairList {
			p.skip(1)
		}
		p.skip(1)                   // The tag,
		p.skipConstant(p.integer()) // the head
		p.skipConstant(p.integer()) // and the tail.
	default:
		p.skip(1)
	}
}
