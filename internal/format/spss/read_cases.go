package spss

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

const bufferSize = 1 << 16

// caseReader deals a stream of cells out to the strips.
type caseReader struct {
	cases
	open   []strip // the block being filled
	isText []bool  // by cell
	cell   int     // the next in its case
	held   int     // bytes in the closed blocks
	ended  bool    // by codeEnd
}

// readCases passes once over the data, so that a damaged file is refused whichever columns are used.
func readCases(ctx context.Context, file *io.SectionReader, d *dictionary) (*cases, error) {
	source, err := dataOf(ctx, file, d)
	if err != nil {
		return nil, table.Damaged(err)
	}
	r := caseReader{cases: cases{dictionary: d, bigEndian: d.order == binary.BigEndian}}
	r.open = make([]strip, len(d.owners))
	for _, v := range d.owners {
		r.isText = append(r.isText, v.width > 0)
	}
	consume := r.consumeBytecode
	if d.compression == uncompressed {
		consume = r.consumePlain
	}
	buffered := bufio.NewReaderSize(source, bufferSize)
	leftOver := 0
	for last := false; !last && !r.ended; {
		if err := cmp.Or(ctx.Err(), r.requireMemory()); err != nil {
			return nil, err
		}
		chunk, err := buffered.Peek(bufferSize)
		last = errors.Is(err, io.EOF)
		if err != nil && !last {
			return nil, table.Damaged(err)
		}
		used, err := consume(chunk)
		if err != nil {
			return nil, table.Damaged(err)
		}
		leftOver = len(chunk) - used
		_, _ = buffered.Discard(used) // They are in the buffer.
	}
	if _, err := io.Copy(io.Discard, buffered); err != nil { // The last checksum is at the very end.
		return nil, table.Damaged(err)
	}
	if err := r.checkRows(r.cell > 0 || leftOver > 0 && !r.ended); err != nil {
		return nil, table.Damaged(err)
	}
	r.closeBlock()
	r.open = nil
	return &r.cases, nil
}

func (r *caseReader) requireMemory() error {
	const decodedColumns = 4 // Room to work on a few.
	open := len(r.open) * min(r.rows, format.RowsPerBatch) * (1 + cellSize)
	need := r.held + open + decodedColumns*cellSize*r.rows
	return memory.Require(float64(need), "reading it", "save fewer variables or cases, or use a larger machine")
}

func (r *caseReader) checkRows(endsWithinCase bool) error {
	switch declared := r.dictionary.rows; {
	case declared > int64(r.rows):
		return fmt.Errorf("%w, after %d of its %d cases", labelled.ErrShort, r.rows, declared)
	case declared >= 0 && declared < int64(r.rows):
		return fmt.Errorf("it has %d cases, and its header says %d", r.rows, declared)
	case declared < 0 && endsWithinCase:
		return fmt.Errorf("%w, within case %d", labelled.ErrShort, r.rows+1)
	}
	return nil
}

// consumePlain takes the whole cells of a chunk, and returns how many bytes they were.
func (r *caseReader) consumePlain(chunk []byte) (used int, _ error) {
	for ; used+cellSize <= len(chunk); used += cellSize {
		s := &r.open[r.cell]
		s.codes = append(s.codes, codeLiteral)
		s.literals = append(s.literals, binary.LittleEndian.Uint64(chunk[used:]))
		r.advance()
	}
	return used, nil
}

// consumeBytecode takes the whole groups of a chunk: 8 codes, and then the literals that they call for.
func (r *caseReader) consumeBytecode(chunk []byte) (used int, _ error) {
	for used+cellSize <= len(chunk) {
		codes := chunk[used : used+cellSize]
		next := used + cellSize
		if len(chunk)-next < cellSize*cellSize && next+cellSize*literalsOf(codes) > len(chunk) {
			break
		}
		for _, code := range codes {
			s := &r.open[r.cell]
			switch {
			case code == codeLiteral:
				s.literals = append(s.literals, binary.LittleEndian.Uint64(chunk[next:]))
				next += cellSize
			case code == codePadding:
				continue
			case code == codeEnd:
				r.ended = true
				return next, nil
			case r.isText[r.cell] != (code == codeBlanks) && float64(code) != r.bias:
				return 0, fmt.Errorf("case %d has a value of the wrong type for %q", r.rows+1, r.owners[r.cell].name)
			}
			s.codes = append(s.codes, code)
			r.advance()
		}
		used = next
	}
	return used, nil
}

func literalsOf(codes []byte) int {
	codes, _, _ = bytes.Cut(codes, []byte{codeEnd})
	return bytes.Count(codes, []byte{codeLiteral})
}

func (r *caseReader) advance() {
	r.cell++
	if r.cell == len(r.open) {
		r.endCase()
	}
}

func (r *caseReader) endCase() {
	r.cell = 0
	r.rows++
	if r.rows%format.RowsPerBatch == 0 {
		r.closeBlock()
	}
}

// closeBlock copies the whole cases of the open block at their exact size, and empties it.
func (r *caseReader) closeBlock() {
	rows := len(r.open[len(r.open)-1].codes)
	block := make([]strip, len(r.open))
	for i, s := range r.open {
		block[i] = strip{slices.Clone(s.codes[:rows]), slices.Clone(s.literals)}
		r.held += rows + cellSize*len(s.literals)
		r.open[i] = strip{s.codes[:0], s.literals[:0]}
	}
	r.blocks = append(r.blocks, block)
}
