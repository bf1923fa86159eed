package csv

import (
	"bytes"
	"math/bits"
	"slices"
)

// grid is the text of a chunk and the places of its cells. A worker reuses one from chunk to chunk.
//
// The text must be regular: every line has width cells, a quote is only ever around a whole cell or
// doubled inside one, and a carriage return outside quotes is only ever before a line feed.
type grid struct {
	separator      byte
	width          int
	missing        []string
	missingNumbers bool // whether one of those could be taken for a number

	text    []byte // ends in a line feed, and has room for a block beyond
	rows    int
	starts  []uint32 // of each cell, row by row, and then the length of the text
	unusual []int    // the cells, numbered likewise, that may have one of unusualMarks
	masks   []masks
}

func newGrid(header *textFile) grid {
	return grid{
		separator:      byte(header.separator),
		width:          len(header.names),
		missing:        header.missing,
		missingNumbers: slices.ContainsFunc(header.missing, hasDigit),
	}
}

// resize makes room for a text, and keeps none of the last.
func (g *grid) resize(length int) {
	g.text = slices.Grow(g.text[:0], length+1+blockBytes)[:length]
}

// locate finds the cells, and reports whether the text is regular.
//
// A byte is inside quotes if an odd number of quotes go up to it, which a running exclusive-or finds
// for a whole block at once. A doubled quote closes and opens again, so it needs no case of its own.
func (g *grid) locate() bool {
	g.findMasks()
	g.starts, g.unusual = append(g.starts[:0], 0), g.unusual[:0]
	g.rows = 0
	var inside, closing, returns, misplaced uint64
	ends := uint64(1) << 63 // The text starts as if after a cell.
	for i := range g.masks {
		m := &g.masks[i]
		// The last bit of each of the previous block's masks says what this one's first byte follows.
		lastEnd, lastClosing, lastReturn := ends>>63, closing>>63, returns>>63
		inside = -(inside >> 63)
		if m.quote != 0 {
			inside ^= runningParity(m.quote)
		}
		ends = (m.separator | m.lineFeed) &^ inside
		closing = m.quote &^ inside
		returns = m.carriageReturn &^ inside

		afterClosing := closing<<1 | lastClosing
		misplaced |= m.quote & inside &^ (ends<<1 | lastEnd | afterClosing)
		misplaced |= afterClosing &^ (ends | returns | m.quote)
		misplaced |= (returns<<1 | lastReturn) &^ m.lineFeed

		g.rows += bits.OnesCount64(m.lineFeed &^ inside)
		if unusual := m.unusual &^ ends; unusual != 0 {
			g.noteUnusual(unusual, ends)
		}
		g.starts = appendStarts(g.starts, ends, uint32(i*blockBytes+1))
	}
	return misplaced == 0 && inside>>63 == 0 && g.isRectangular()
}

func (g *grid) findMasks() {
	blocks := (len(g.text) + blockBytes - 1) / blockBytes
	padded := g.text[:blocks*blockBytes]
	clear(padded[len(g.text):])
	g.masks = slices.Grow(g.masks[:0], blocks)[:blocks]
	findMasks(g.masks, padded, g.separator)
}

// runningParity sets each bit to the exclusive-or of itself and all below it.
func runningParity(mask uint64) uint64 {
	mask ^= mask << 1
	mask ^= mask << 2
	mask ^= mask << 4
	mask ^= mask << 8
	mask ^= mask << 16
	return mask ^ mask<<32
}

// appendStarts appends the position of each set bit, plus an offset. It writes twelve at a time,
// and drops what is over, because a loop that stopped at the last bit would be mispredicted.
func appendStarts(starts []uint32, ends uint64, offset uint32) []uint32 {
	const step = 12
	at := len(starts)
	length := at + bits.OnesCount64(ends)
	if cap(starts) < length+step {
		starts = slices.Grow(starts, at+blockBytes+step)
	}
	next := func() uint32 {
		position := uint32(bits.TrailingZeros64(ends))
		ends &= ends - 1
		return offset + position
	}
	for ; at < length; at += step {
		to := (*[step]uint32)(starts[at : at+step])
		to[0], to[1], to[2], to[3] = next(), next(), next(), next()
		to[4], to[5], to[6], to[7] = next(), next(), next(), next()
		to[8], to[9], to[10], to[11] = next(), next(), next(), next()
	}
	return starts[:length]
}

// noteUnusual is for a block whose ends have not yet been appended to the starts.
func (g *grid) noteUnusual(unusual, ends uint64) {
	for ; unusual != 0; unusual &= unusual - 1 {
		before := unusual&-unusual - 1
		cell := len(g.starts) - 1 + bits.OnesCount64(ends&before)
		if len(g.unusual) == 0 || g.unusual[len(g.unusual)-1] != cell {
			g.unusual = append(g.unusual, cell)
		}
	}
}

func (g *grid) isRectangular() bool {
	if len(g.starts) != g.rows*g.width+1 {
		return false
	}
	for cell := g.width; cell < len(g.starts); cell += g.width {
		if g.text[g.starts[cell]-1] != '\n' {
			return false
		}
	}
	return true
}

// raw returns a cell as the file has it.
func (g *grid) raw(row, column int) []byte {
	cell := row*g.width + column
	start, end := g.starts[cell], g.starts[cell+1]-1
	if end > start && g.text[end-1] == '\r' {
		end--
	}
	return g.text[start:end]
}

func (g *grid) columnLength(column int) (length int32) {
	for row := range g.rows {
		length += int32(len(g.raw(row, column)))
	}
	return length
}

// unquote returns a raw cell as package csv would, and trimmed.
func unquote(cell []byte) []byte {
	if len(cell) > 0 && cell[0] == '"' {
		cell = cell[1 : len(cell)-1]
		if bytes.IndexByte(cell, '"') >= 0 || bytes.IndexByte(cell, '\r') >= 0 {
			cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
			cell = bytes.ReplaceAll(cell, []byte("\r\n"), []byte("\n"))
		}
	}
	return bytes.TrimSpace(cell)
}

// clean returns a raw cell as textFile.addRow would add it.
func (g *grid) clean(cell []byte) []byte {
	cell = unquote(cell)
	if len(cell) == 0 || g.isMissing(cell) {
		return nil
	}
	if cell[0] == '\'' {
		return []byte(unguardCell(string(cell)))
	}
	return cell
}

func (g *grid) isMissing(cell []byte) bool {
	for _, word := range g.missing {
		if string(cell) == word {
			return true
		}
	}
	return false
}

func (g *grid) hasBlankRow() bool {
	for row := range g.rows {
		column := 0
		for column < g.width && len(unquote(g.raw(row, column))) == 0 {
			column++
		}
		if column == g.width {
			return true
		}
	}
	return false
}
