package sas

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// The signatures of a data set and a catalog, which follow 12 zeros.
const (
	dataSetMark = "\xc2\xea\x81\x60"
	catalogMark = "\xc2\xea\x81\x63"
)

func hasMark(head, mark string) bool { return len(head) > 12 && strings.HasPrefix(head[12:], mark) }

// pagedFile is what data sets and catalogs share: a header, and then pages of one size. Offsets are those
// of "SAS7BDAT Database Binary Format" by Shotwell and Cummins, as FredHutch/sas7bdat-specification has it.
type pagedFile struct {
	content    format.Content
	order      binary.ByteOrder
	word       int // 4 or 8 bytes
	padding    int // 4 where doubles are aligned to 8 bytes, or else 0
	encoding   byte
	release    string
	headerSize int
	pageSize   int
	pages      int
}

func openPaged(content format.Content) (*pagedFile, error) {
	const leastSize, aligned = 1024, 0x33
	header := make([]byte, leastSize)
	if n, _ := content.ReadAt(header, 0); n < len(header) {
		return nil, table.Damaged(labelled.ErrShort)
	}
	f := &pagedFile{content: content, order: binary.LittleEndian, word: 4, encoding: header[70]}
	if header[32] == aligned {
		f.word = 8
	}
	if header[35] == aligned {
		f.padding = 4
	}
	if header[37] == 0 {
		f.order = binary.BigEndian
	}
	sizes := header[196+f.padding:]
	f.headerSize = f.integer(sizes, 0, 4)
	f.pageSize = f.integer(sizes, 4, 4)
	f.pages = f.integer(sizes, 8, f.word)
	f.release = string(sizes[16+f.word:][:8])
	if f.headerSize < leastSize || f.pageSize < leastSize || f.pages < 1 {
		return nil, table.Damaged(errors.New("its header gives impossible sizes"))
	}
	if held := max(content.Size()-int64(f.headerSize), 0) / int64(f.pageSize); held < int64(f.pages) {
		return nil, table.Damaged(fmt.Errorf("%w, after %d of %d pages", labelled.ErrShort, held, f.pages))
	}
	return f, nil
}

// readPage counts from 1.
func (f *pagedFile) readPage(number int, page []byte) error {
	return readAt(f.content, page, int64(f.headerSize)+int64(number-1)*int64(f.pageSize))
}

// readAt fills a buffer.
func readAt(content format.Content, buffer []byte, at int64) error {
	n, err := content.ReadAt(buffer, at)
	switch {
	case n == len(buffer):
		return nil
	case errors.Is(err, io.EOF):
		return table.Damaged(labelled.ErrShort)
	}
	return err
}

// pick chooses between the offsets or sizes of 32-bit and 64-bit files.
func (f *pagedFile) pick(narrow, wide int) int {
	if f.word == 8 {
		return wide
	}
	return narrow
}

// integer reads 2, 4 or 8 bytes. It is -1, which no count or offset can be, if they are not there or are absurd.
func (f *pagedFile) integer(b []byte, at, size int) int {
	field, ok := part(b, at, size)
	switch {
	case !ok:
		return -1
	case size == 2:
		return int(f.order.Uint16(field))
	case size == 4:
		return int(f.order.Uint32(field))
	case f.order.Uint64(field) >= 1<<48:
		return -1
	}
	return int(f.order.Uint64(field))
}

// part returns size bytes from an offset, if there are so many.
func part(b []byte, at, size int) ([]byte, bool) {
	if at < 0 || size < 0 || size > len(b)-at {
		return nil, false
	}
	return b[at : at+size : at+size], true
}
