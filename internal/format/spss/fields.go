package spss

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"

	"github.com/mi/mi/internal/format/labelled"
)

// fields reads the dictionary's fields in order. After its first failure it gives only zeros, so
// that a parser need not check each step.
type fields struct {
	source io.Reader
	left   int64
	order  binary.ByteOrder
	err    error
}

// within returns a reader of the fields inside a record.
func (f *fields) within(record []byte) *fields {
	return &fields{source: bytes.NewReader(record), left: int64(len(record)), order: f.order}
}

func (f *fields) fail(err error) {
	f.left = 0
	if f.err == nil {
		f.err = err
	}
}

// take returns the next n bytes, or after a failure a cell of zeros.
func (f *fields) take(n int) []byte {
	const longestField = 1 << 28
	if n < 0 || n > longestField || int64(n) > f.left {
		f.fail(labelled.ErrShort)
		return make([]byte, cellSize)
	}
	f.left -= int64(n)
	field := make([]byte, n)
	if _, err := io.ReadFull(f.source, field); err != nil {
		f.fail(err)
	}
	return field
}

func (f *fields) int32() int { return int(int32(f.order.Uint32(f.take(4)))) }

func (f *fields) int64() int64 { return int64(f.order.Uint64(f.take(8))) }

func (f *fields) float() float64 { return floatOf(f.order, f.take(8)) }

// counted returns a string that follows its length.
func (f *fields) counted() []byte { return f.take(f.int32()) }

func floatOf(order binary.ByteOrder, cell []byte) float64 {
	return math.Float64frombits(order.Uint64(cell))
}

// unpadded drops the blanks or zeros that fill a string's field.
func unpadded(field []byte) []byte {
	end := len(field)
	for end > 0 && (field[end-1] == ' ' || field[end-1] == 0) {
		end--
	}
	return field[:end]
}
