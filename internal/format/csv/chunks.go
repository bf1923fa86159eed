package csv

import (
	"bytes"
	"context"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/format"
)

// errIrregular means that a file cannot be read in chunks, whether or not anything is wrong with it.
var errIrregular = errors.New("it must be read record by record")

var errChanged = fault.New(fault.CannotRead, "",
	"the file changed while it was being read; try again when nothing is writing to it")

// chunk is a run of whole lines.
type chunk struct {
	start, end int64 // in the file
	checksum   uint32
	rewritten  []byte // the same rows as regular text; nil if the file's are regular
	firstRow   int
	rows       int
}

// chunkedFile is the rows of a file, which stay there until a column is asked for.
type chunkedFile struct {
	content format.Content
	chunks  []chunk
	rows    int
	grids   []grid // one for each worker
}

func readAt(content io.ReaderAt, dst []byte, offset int64) error {
	n, err := content.ReadAt(dst, offset)
	switch {
	case n == len(dst):
		return nil
	case errors.Is(err, io.EOF):
		return errChanged
	}
	return fault.Default(fault.CannotRead, err)
}

// divide cuts the content from start on at the first line feed after every so many bytes.
// Some of those may be inside quotes.
func divide(content format.Content, start int64, size int) (chunks []chunk, err error) {
	window := make([]byte, 1<<10)
	for start < content.Size() {
		end := min(start+int64(size), content.Size())
		for found := false; !found && end < content.Size() && end-start <= longestLine; {
			ahead := window[:min(int64(len(window)), content.Size()-end)]
			if err := readAt(content, ahead, end); err != nil {
				return nil, err
			}
			if at := bytes.IndexByte(ahead, '\n'); at >= 0 {
				ahead, found = ahead[:at+1], true
			}
			end += int64(len(ahead))
		}
		chunks = append(chunks, chunk{start: start, end: end})
		start = end
	}
	return chunks, nil
}

// joinQuoted undoes the cuts that are inside quotes, which are those after an odd number of them.
func (f *chunkedFile) joinQuoted(ctx context.Context) error {
	quotes := make([]int, len(f.chunks))
	err := parallel.For(ctx, len(f.grids), len(f.chunks), func(worker, i int) error {
		g := &f.grids[worker]
		err := f.fetch(g, &f.chunks[i])
		quotes[i] = bytes.Count(g.text, []byte{'"'})
		return err
	})
	var joined []chunk
	before := 0
	for i, c := range f.chunks {
		if before%2 == 0 {
			joined = append(joined, chunk{start: c.start})
		}
		joined[len(joined)-1].end = c.end
		before += quotes[i]
	}
	f.chunks = joined
	return err
}

// fetch reads a chunk's bytes. None is longer than a line may be, so no line needs measuring.
func (f *chunkedFile) fetch(g *grid, c *chunk) error {
	if c.end-c.start > longestLine {
		return errIrregular
	}
	g.resize(int(c.end - c.start))
	if err := readAt(f.content, g.text, c.start); err != nil {
		return err
	}
	if g.text[len(g.text)-1] != '\n' {
		g.text = append(g.text, '\n')
	}
	return nil
}

// load locates the cells of a chunk that has been scanned.
func (f *chunkedFile) load(g *grid, c *chunk) error {
	if c.rewritten != nil {
		g.resize(len(c.rewritten))
		copy(g.text, c.rewritten)
	} else if err := f.fetch(g, c); err != nil {
		return err
	} else if crc32.ChecksumIEEE(g.text) != c.checksum {
		return errChanged
	}
	if !g.locate() || g.rows != c.rows {
		return errChanged
	}
	return nil
}

// eachChunk is one pass over the rows, on every core. Only one may run at a time.
func (f *chunkedFile) eachChunk(ctx context.Context, visit func(worker, i int, g *grid)) error {
	return parallel.For(ctx, len(f.grids), len(f.chunks), func(worker, i int) error {
		g := &f.grids[worker]
		if err := f.load(g, &f.chunks[i]); err != nil {
			return err
		}
		visit(worker, i, g)
		return nil
	})
}

// rewrite reads text that is not regular record by record, and keeps its rows as regular text.
// It returns the number of blank rows, which it leaves out.
func (c *chunk) rewrite(ctx context.Context, header *textFile, text []byte) (blank int, err error) {
	part := textFile{layout: header.layout, names: header.names}
	if part.content, err = tidy(text); err != nil {
		return 0, errIrregular
	}
	c.rewritten = make([]byte, 0, len(text))
	c.rows = 0
	err = part.eachRow(ctx, newReader(part.content, part.separator), func(record []string) {
		c.rewritten = appendRecord(c.rewritten, record, byte(part.separator))
		c.rewritten = append(c.rewritten, slices.Repeat([]byte{byte(part.separator)}, len(part.names)-len(record))...)
		c.rewritten = append(c.rewritten, '\n')
		c.rows++
	})
	if err != nil && ctx.Err() == nil {
		return 0, errIrregular
	}
	return part.blank, err
}

// escaper is the inverse of unquote.
var escaper = strings.NewReplacer(`"`, `""`, "\n", "\r\n")

func appendRecord(text []byte, record []string, separator byte) []byte {
	for i, cell := range record {
		if i > 0 {
			text = append(text, separator)
		}
		cell = strings.TrimSpace(cell)
		if needsQuotes(cell, separator) {
			cell = `"` + escaper.Replace(cell) + `"`
		}
		text = append(text, cell...)
	}
	return text
}
