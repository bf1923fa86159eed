package rdata

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"

	charset "github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

const deepestNesting = 10_000

// parser reads a serialization stream. R records no object's size, so even those that are
// of no use must be walked through.
type parser struct {
	stream
	native          encoding.Encoding // of unmarked strings; nil for UTF-8 or unknown
	assumedEncoding bool
	references      []*object
	depth           int
}

// newParser returns a parser that has read the header.
func newParser(ctx context.Context, content format.Content, namedEncoding string) (*parser, error) {
	plain, err := decompressed(content)
	if err != nil {
		return nil, table.Damaged(err)
	}
	source := &guarded{Reader: plain, cancelled: ctx.Err, packed: float64(content.Size())}
	p := &parser{stream: stream{source: source, in: bufio.NewReaderSize(source, blockSize), order: binary.BigEndian}}
	p.readFormat()
	version := p.integer()
	p.integer() // The version of R that wrote it,
	p.integer() // and the first that can read it.
	if version == 3 {
		// In a UTF-8 or C locale, the name says nothing of bytes that are not UTF-8.
		declared := string(p.appendString(nil, p.integer()))
		if declared != "UTF-8" && !strings.Contains(declared, "ASCII") && !strings.HasPrefix(declared, "ANSI_") {
			p.native, _ = charset.Encoding(declared) // One that is unknown is guessed, with a warning.
		}
	}
	if namedEncoding != "" {
		p.native, _ = charset.Encoding(namedEncoding) // Checked already.
	}
	return p, p.err
}

// readFormat reads the line that save adds, if any, and the line that says how numbers are written.
func (p *parser) readFormat() {
	head, err := p.in.Peek(len("RDA3\r\nA\r\n3\r\n"))
	if len(head) > 0 {
		p.fail(err)
	}
	if p.err == nil && !signature.Match(head) && !asciiSignature.Match(head) {
		p.err = errors.New("it does not start as a file from R's saveRDS or save does; " +
			"it may be empty or misnamed, so save it again")
	}
	letter := p.word()
	if strings.HasPrefix(letter, "RD") {
		letter = p.word()
	}
	p.ascii = letter == "A"
	if letter == "B" {
		p.order = binary.LittleEndian
	}
}

// length reads the length of a vector.
func (p *parser) length() int {
	n := p.integer()
	if n == -1 { // A long vector.
		high := int64(p.integer())
		n = int(high<<32 | int64(uint32(p.integer())))
	}
	const longest = 1 << 52 // R's own limit
	if n < 0 || int64(n) > longest {
		p.fail(errors.New("it has a vector of impossible length"))
		return 0
	}
	return n
}

// descend reports whether to read a nested object. The caller must defer ascend.
func (p *parser) descend() bool {
	p.depth++
	if p.depth > deepestNesting {
		p.fail(fmt.Errorf("its objects are nested more than %d deep", deepestNesting))
	}
	const bytesPerObject = 256
	p.held += bytesPerObject
	p.requireMemory(0)
	return p.err == nil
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
		name := &object{kind: symbol, name: appendTexts(nil, p.appendMarked(nil), p.native)[0].value}
		p.references = append(p.references, name)
		return name
	case persistentName, packageName, namespaceName:
		p.integer()
		p.skip(p.length())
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
	for i := 0; i < objects && p.err == nil; i++ {
		p.object()
	}
}

func (p *parser) referenced(flags int) *object {
	index := int(uint32(flags) >> 8)
	if index == 0 {
		index = p.integer()
	}
	if index < 1 || index > len(p.references) {
		p.fail(errors.New("it refers to an object that it does not hold"))
		return null
	}
	return p.references[index-1]
}

// cells reads a linked list without recursion. If it ends in other than NULL, that is its last item.
func (p *parser) cells(flags int) *object {
	o := &object{kind: flags & 0xff}
	for p.err == nil {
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
		o.length = p.length()
		for i := 0; i < o.length && p.err == nil; i++ {
			o.items = append(o.items, p.object())
		}
	case complexVector:
		p.elements(2*p.length(), doubleWidth, func([]byte) {})
	case rawVector:
		p.elements(p.length(), 1, func([]byte) {})
	case character, special, builtin:
		if n := p.integer(); n != -1 {
			p.appendString(nil, n)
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
		p.fail(fmt.Errorf("it has an object of the unknown type %d", kind))
	}
	return o
}

// skipBytecode passes over instructions and their constants.
func (p *parser) skipBytecode() {
	defer p.ascend()
	if !p.descend() {
		return
	}
	p.skip(1)
	for n := p.length(); n > 0 && p.err == nil; n-- {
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
