package sas

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/mi/mi/fault"
)

// The signatures that subheaders start with.
const (
	signRowSize    = -0x08080809 // F7F7F7F7
	signColumnSize = -0x0909090a // F6F6F6F6
	signCounts     = -1024
	signFormat     = -1026
	signNames      = -1
	signText       = -3
	signAttributes = -4
	signLastMinor  = -7 // Those from -1 to here that have no name are not needed.
)

// subheaders describe a data set. They are kept as bytes until the end, since they refer to text that
// may come on the last page.
type subheaders struct {
	rowSize                    []byte
	texts                      [][]byte
	names, attributes, formats [][]byte // one for each column

	columns   int
	rows      int // without those deleted
	rowLength int
	expand    expander // nil if the file is not compressed
}

// described reports whether every column has been.
func (s *subheaders) described() bool {
	return s.columns > 0 && min(len(s.names), len(s.attributes), len(s.formats)) >= s.columns
}

// signature is 0 if there is none. In a big-endian 64-bit file it may be in either half of the word.
func (f *pagedFile) signature(body []byte) int32 {
	if len(body) < f.word {
		return 0
	}
	first := int32(f.order.Uint32(body))
	if f.word == 8 && f.order == binary.BigEndian && (first == 0 || first == -1) {
		return int32(f.order.Uint32(body[4:]))
	}
	return first
}

func (f *pagedFile) isSubheader(body []byte) bool {
	sign := f.signature(body)
	return sign < 0 && sign >= signLastMinor ||
		slices.Contains([]int32{signRowSize, signColumnSize, signCounts, signFormat}, sign)
}

func (r *dataSetReader) keepSubheader(body []byte) error {
	body = bytes.Clone(body) // The page is reused.
	switch r.signature(body) {
	case signRowSize:
		return r.readRowSize(body)
	case signColumnSize:
		r.columns = r.integer(body, r.word, r.word)
	case signText:
		r.texts = append(r.texts, body[r.word:])
		if len(r.texts) == 1 {
			r.findCompression()
		}
	case signNames:
		r.names = append(r.names, r.entries(body, 8)...)
	case signAttributes:
		r.attributes = append(r.attributes, r.entries(body, r.word+8)...)
	case signFormat:
		r.formats = append(r.formats, body)
	}
	return nil
}

func (r *dataSetReader) readRowSize(body []byte) error {
	if r.rowSize != nil {
		return damaged("it describes its rows twice")
	}
	r.rowSize = body
	r.rowLength = r.integer(body, 5*r.word, r.word)
	total := r.integer(body, 6*r.word, r.word)
	deleted := r.integer(body, 7*r.word, r.word)
	r.rows = total - deleted
	if r.rowLength == 0 {
		return fault.New(fault.CannotRead, "", "it has no variables; check the SAS step that made it")
	}
	leastPerRow := min(r.rowLength, 3*r.word) // A compressed row takes a pointer at least.
	if r.rowLength < 0 || r.rowLength > r.pageSize || deleted < 0 || r.rows < 0 ||
		r.rows > r.pages*r.pageSize/leastPerRow {
		return damaged("it declares %d rows of %d bytes, which it cannot hold", r.rows, r.rowLength)
	}
	return nil
}

// findCompression looks where the row size subheader points, and then where SAS puts the name.
func (r *dataSetReader) findCompression() {
	name, _ := r.referredText(r.rowSize, r.pick(362, 690))
	if expanders[string(name)] == nil {
		name, _ = part(r.texts[0], 12, 8)
	}
	r.expand = expanders[string(name)]
}

// entries splits a subheader that has an entry for each of some columns.
func (r *dataSetReader) entries(body []byte, size int) [][]byte {
	list, _ := part(body, r.word+8, len(body)-r.pick(20, 28))
	return slices.Collect(slices.Chunk(list[:len(list)-len(list)%size], size))
}

// referredText follows a reference: the number of a text subheader, an offset in it, and a length.
func (r *dataSetReader) referredText(body []byte, at int) ([]byte, bool) {
	number := r.integer(body, at, 2)
	length := r.integer(body, at+4, 2)
	if length == 0 {
		return nil, true
	}
	if number < 0 || number >= len(r.texts) {
		return nil, false
	}
	return part(r.texts[number], r.integer(body, at+2, 2), length)
}
