package spss

import (
	"bytes"
	"compress/zlib"
	"context"
	"encoding/binary"
	"io"
	"math"

	"github.com/mi/mi/internal/format"
)

// usualBias is what SPSS adds to a small integer to make its code.
const usualBias = 100

// compressor builds bytecode: groups of 8 codes, each followed by the literals that it calls for.
type compressor struct {
	bytecode []byte
	next     int // the place of the open group's next code
	free     int // how many codes that group still takes
}

func (c *compressor) code(code byte) {
	if c.free == 0 {
		c.next = len(c.bytecode)
		c.free = cellSize
		c.bytecode = binary.LittleEndian.AppendUint64(c.bytecode, codePadding)
	}
	c.bytecode[c.next] = code
	c.next++
	c.free--
}

func (c *compressor) number(value float64) {
	code := value + usualBias
	switch {
	case math.IsNaN(value):
		c.code(codeMissing)
	case codePadding < code && code < codeEnd && value == math.Trunc(value) && (value != 0 || !math.Signbit(value)):
		c.code(byte(code))
	default:
		c.code(codeLiteral)
		c.bytecode = binary.LittleEndian.AppendUint64(c.bytecode, math.Float64bits(value))
	}
}

func (c *compressor) text(text string, segments []segment) {
	const blanks = "        "
	for _, s := range segments {
		part := text[:min(len(text), s.width)]
		text = text[len(part):]
		for range cellsOf(s.width) {
			cell := part[:min(len(part), cellSize)]
			part = part[len(cell):]
			if cell == blanks[:len(cell)] {
				c.code(codeBlanks)
				continue
			}
			c.code(codeLiteral)
			c.bytecode = append(append(c.bytecode, cell...), blanks[len(cell):]...)
		}
	}
}

// flush writes the groups that are full.
func (c *compressor) flush(w io.Writer) error {
	full := len(c.bytecode)
	if c.free > 0 {
		full = c.next + c.free - cellSize
	}
	_, err := w.Write(c.bytecode[:full])
	c.bytecode = append(c.bytecode[:0], c.bytecode[full:]...)
	c.next -= full
	return err
}

func writeBytecode(ctx context.Context, w io.Writer, variables []storedVariable, rows int) error {
	var c compressor
	for row := range rows {
		for j := range variables {
			if v := &variables[j]; v.width > 0 {
				c.text(v.texts[row], v.segments)
			} else {
				c.number(v.values[row])
			}
		}
		if len(c.bytecode) < bufferSize && row%format.RowsPerBatch != 0 {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := c.flush(w); err != nil {
			return err
		}
	}
	_, err := w.Write(c.bytecode)
	return err
}

// zlibBlockSize is how much bytecode SPSS deflates at a time.
const zlibBlockSize = 0x3ff000

// deflater gathers the data of a .zsav. They are held until the end, since their size comes before them.
type deflater struct {
	start    int // the offset of the data in the file
	pending  []byte
	inflated int // bytes in the blocks so far
	blocks   bytes.Buffer
	index    record
	count    int
}

const zlibHeaderSize = 3 * 8

func (d *deflater) Write(p []byte) (int, error) {
	d.pending = append(d.pending, p...)
	for len(d.pending) >= zlibBlockSize {
		d.deflate(zlibBlockSize)
	}
	return len(p), nil
}

func (d *deflater) deflate(size int) {
	before := d.blocks.Len()
	z, _ := zlib.NewWriterLevel(&d.blocks, zlib.BestSpeed) // The level is valid, and a buffer takes all.
	_, _ = z.Write(d.pending[:size])
	_ = z.Close()
	d.index.int64s(d.start+d.inflated, d.start+zlibHeaderSize+before)
	d.index.int32s(size, d.blocks.Len()-before)
	d.pending = append(d.pending[:0], d.pending[size:]...)
	d.inflated += size
	d.count++
}

// finish writes the header, the blocks, and the trailer that lists them.
func (d *deflater) finish(w io.Writer) error {
	if len(d.pending) > 0 {
		d.deflate(len(d.pending))
	}
	var header, trailer record
	trailer.int64s(-usualBias, 0)
	trailer.int32s(zlibBlockSize, d.count)
	trailer.Write(d.index.Bytes())
	header.int64s(d.start, d.start+zlibHeaderSize+d.blocks.Len(), trailer.Len())
	_, err := io.Copy(w, io.MultiReader(&header, &d.blocks, &trailer))
	return err
}
