package csv

import (
	"bytes"
	"context"
	"errors"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// splitChunks gives what splitRecords would for a file of UTF-8, or errIrregular. It checks every row,
// on every core, but leaves in the file each column that no warning depends on.
func splitChunks(ctx context.Context, content format.Content, o format.ReadOptions, sizes tuning) (*textFile, error) {
	f, start, err := findRows(content, o)
	if err != nil {
		return nil, err
	}
	size := min(max(sizes.chunk, sizes.chunkPerCell*len(f.names)), longestLine/4)
	file := &chunkedFile{content: content}
	if file.chunks, err = divide(content, start, size); err != nil {
		return nil, err
	}
	for range parallel.Workers(0, len(file.chunks)) {
		file.grids = append(file.grids, newGrid(f))
	}
	found, err := file.scan(ctx, f)
	if err != nil {
		return nil, err
	}
	f.rows, f.blank = file.rows, found.blank
	marks, err := file.findMarks(ctx, f, found, o.Decimal)
	if err != nil {
		return nil, err
	}
	f.columns, err = newStore(file, marks).cells(ctx, found, o.DateOrder != format.NoDates)
	return f, err
}

const byteOrderMark = "\ufeff"

// findRows reads the header from the top of a file, and returns where its rows start.
func findRows(content format.Content, o format.ReadOptions) (f *textFile, start int64, err error) {
	top, whole, err := readTop(content)
	if err != nil {
		return nil, 0, err
	}
	raw := bytes.TrimLeft(top, byteOrderMark)
	tidied, err := tidiedCopy(raw)
	if err != nil || !whole && len(fromLine(tidied, max(o.HeaderLine, 2))) < sampledBytes {
		return nil, 0, errIrregular
	}
	f, reader, err := readHeader(tidied, o)
	// In a single column an empty line is a row, unless only empty lines follow, which no chunk can tell.
	if err != nil || len(f.names) == 1 || !strings.ContainsRune(",;\t|", f.separator) {
		return nil, 0, errIrregular
	}
	header := tidied[:len(tidied)-len(f.content)+int(reader.InputOffset())]
	rows := fromLine(raw, bytes.Count(header, []byte{'\n'})+1)
	rawHeader := raw[:len(raw)-len(rows)]
	again, err := tidiedCopy(rawHeader)
	if err != nil || !bytes.Equal(again, header) || !isUTF8(rawHeader) || bytes.Count(header, []byte{'"'})%2 != 0 ||
		!bytes.HasSuffix(header, []byte{'\n'}) {
		return nil, 0, errIrregular
	}
	return f, int64(len(top) - len(rows)), nil
}

// readTop returns whole lines from the top of a file, rather more than layoutOf looks at.
func readTop(content format.Content) (top []byte, whole bool, err error) {
	if content.Size() == 0 {
		return nil, false, errIrregular
	}
	last := make([]byte, 1)
	top = make([]byte, min(content.Size(), sampledBytes*3/2))
	if err := readAt(content, last, content.Size()-1); err != nil {
		return nil, false, err
	}
	if err := readAt(content, top, 0); err != nil {
		return nil, false, err
	}
	switch {
	case last[0] == endOfDOSFile:
		return nil, false, errIrregular
	case int64(len(top)) == content.Size():
		return top, true, nil
	}
	return top[:bytes.LastIndexByte(top, '\n')+1], false, nil
}

// tidiedCopy is tidy for a few megabytes that must not be overwritten.
func tidiedCopy(raw []byte) ([]byte, error) {
	if bytes.IndexByte(raw, '\r') < 0 && !bytes.Contains(raw, []byte(`" `)) {
		return raw, nil
	}
	return tidy(slices.Clone(raw))
}

func isUTF8(text []byte) bool { return bytes.IndexByte(text, 0) < 0 && utf8.Valid(text) }

// findings is what must be known of a file's columns before any is asked for.
type findings struct {
	blank   int
	leading []table.Cells // by column: its first cells that are not missing, as many as make it leadingEnough
	unusual []bool        // by column: whether it has one of unusualMarks
}

// leadingCells is some of a column's cells in one chunk.
type leadingCells struct {
	column int
	cells  table.Cells
}

// scanner is what one worker has found. It takes its chunks in order, so the cells that lead
// a column in the file are among those that lead it in some worker's chunks.
type scanner struct {
	findings
	lacking []int // the columns of which it needs more leading cells
}

func newFindings(width int) findings {
	return findings{leading: make([]table.Cells, width), unusual: make([]bool, width)}
}

func leadingEnough(c *table.Cells) bool {
	return c.Len() >= table.LeadingCells && (len(c.Bytes()) >= leadingBytes || startsWithDigits(c))
}

// scan checks and counts the rows. It first supposes that no cut is inside quotes. If one is, the
// first such chunk starts outside them and ends inside, and so is found out.
func (f *chunkedFile) scan(ctx context.Context, header *textFile) (findings, error) {
	found, err := f.scanAsCut(ctx, header)
	if !errors.Is(err, errIrregular) {
		return found, err
	}
	cuts := len(f.chunks)
	if err := f.joinQuoted(ctx); err != nil {
		return found, err
	} else if len(f.chunks) == cuts {
		return found, errIrregular
	}
	return f.scanAsCut(ctx, header)
}

func (f *chunkedFile) scanAsCut(ctx context.Context, header *textFile) (findings, error) {
	width := len(header.names)
	scanners := make([]scanner, len(f.grids))
	for i := range scanners {
		scanners[i] = scanner{newFindings(width), everyColumn(width)}
	}
	leading := make([][]leadingCells, len(f.chunks))
	var held atomic.Int64
	err := parallel.For(ctx, len(f.grids), len(f.chunks), func(worker, i int) error {
		g, s, c := &f.grids[worker], &scanners[worker], &f.chunks[i]
		blank, err := f.check(ctx, header, g, c)
		if err != nil {
			return err
		} else if held.Add(int64(len(c.rewritten))) > memory.Limit()/format.TextMemory {
			return errIrregular
		}
		s.blank += blank
		s.noteUnusual(g)
		leading[i] = s.takeLeading(g)
		return nil
	})
	if err != nil {
		return findings{}, err
	}
	for i := range f.chunks {
		f.chunks[i].firstRow = f.rows
		f.rows += f.chunks[i].rows
	}
	if f.rows > math.MaxInt32 {
		return findings{}, errIrregular
	}
	return mergeFindings(scanners, leading, width), nil
}

func everyColumn(width int) []int {
	columns := make([]int, width)
	for j := range columns {
		columns[j] = j
	}
	return columns
}

// check reads a chunk for the first time and locates its cells. It returns the number of blank rows.
func (f *chunkedFile) check(ctx context.Context, header *textFile, g *grid, c *chunk) (blank int, err error) {
	if err := f.fetch(g, c); err != nil {
		return 0, err
	} else if !isUTF8(g.text) {
		return 0, errIrregular
	}
	if g.locate() && !g.hasBlankRow() {
		c.rows, c.checksum = g.rows, crc32.ChecksumIEEE(g.text)
		return 0, nil
	}
	if blank, err = c.rewrite(ctx, header, g.text); err != nil {
		return 0, err
	}
	return blank, f.load(g, c)
}

func (s *scanner) noteUnusual(g *grid) {
	for _, cell := range g.unusual {
		if row, column := cell/g.width, cell%g.width; !s.unusual[column] {
			s.unusual[column] = bytes.ContainsAny(g.clean(g.raw(row, column)), unusualMarks)
		}
	}
}

func (s *scanner) takeLeading(g *grid) (taken []leadingCells) {
	s.lacking = slices.DeleteFunc(s.lacking, func(column int) bool {
		var cells table.Cells
		enough := false
		for row := 0; row < g.rows && !enough; row++ {
			if cell := g.clean(g.raw(row, column)); len(cell) > 0 {
				cells.Add(string(cell))
				s.leading[column].Add(string(cell))
				enough = leadingEnough(&s.leading[column])
			}
		}
		if cells.Len() > 0 {
			taken = append(taken, leadingCells{column, cells})
		}
		return enough
	})
	return taken
}

func mergeFindings(scanners []scanner, leading [][]leadingCells, width int) findings {
	found := newFindings(width)
	for _, s := range scanners {
		found.blank += s.blank
		for column, unusual := range s.unusual {
			found.unusual[column] = found.unusual[column] || unusual
		}
	}
	for _, taken := range slices.Concat(leading...) {
		to := &found.leading[taken.column]
		for row := 0; row < taken.cells.Len() && !leadingEnough(to); row++ {
			to.Add(string(taken.cells.At(row)))
		}
	}
	return found
}
