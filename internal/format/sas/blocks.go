package sas

import (
	"context"
	"fmt"
	"strings"

	"github.com/mi/mi/fault"
)

// The bits of a page's type. Others, such as 0x4000 in compressed files, do not change its layout.
const (
	pageHasDeleted = 0x0080
	pageData       = 0x0100
	pageMixed      = 0x0200 // subheaders, and then rows
	pageAmended    = 0x0400 // subheaders added after the rows
	pageIndex      = 0x9000 // where the rows of a compressed file are
)

// How a pointer says that its block is stored. A row of a compressed file that outgrows its place
// when it is edited moves to another page, and leaves a forwarding pointer to keep the order.
const (
	storedPlain           = 0
	storedTruncated       = 1 // It is whole on the next page.
	storedMovedPlain      = 2
	storedForwarded       = 3
	storedCompressed      = 4
	storedDeleted         = 5
	storedMovedCompressed = 6
	storedUnusedPlain     = 9
	storedUnused          = 13
)

// location is a page and one of its pointers, both counted from 1.
type location struct{ page, pointer int }

type blockKind uint8

const (
	subheader blockKind = iota
	plainRow
	compressedRow
	// subheaderOrRow is what a pointer cannot tell apart: a row that compression would not shorten is
	// stored as it is, like a subheader.
	subheaderOrRow
)

// block is a subheader, or a row that is not deleted. Its body is valid only during the visit.
type block struct {
	kind    blockKind
	body    []byte
	at      location
	amended bool // It is on a page that was added to change the description.
}

// pointer is an entry in the list that follows a page's header.
type pointer struct {
	offset, length int
	stored         byte
	mayBeRow       bool
}

// pageWalk is one pass over the blocks of a data set.
type pageWalk struct {
	*dataSetReader
	visit func(block) error

	movedPage   []byte // the last page that a forwarding pointer led to
	movedNumber int
	followed    map[location]bool
}

func (r *dataSetReader) walk(ctx context.Context, visit func(block) error) error {
	w := &pageWalk{dataSetReader: r, visit: visit, followed: map[location]bool{}}
	page := make([]byte, r.pageSize)
	for number := 1; number <= r.pages; number++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := r.readPage(number, page); err != nil {
			return err
		}
		if err := w.visitPage(number, page); err != nil {
			return fmt.Errorf("page %d: %w", number, err)
		}
	}
	return nil
}

func (f *pagedFile) pageHeader(page []byte) (pageType, blocks, pointers int) {
	at := 4 * f.word
	return f.integer(page, at, 2), f.integer(page, at+2, 2), f.integer(page, at+4, 2)
}

// afterPointers is where a page's header and its first n pointers end.
func (f *pagedFile) afterPointers(n int) int { return 4*f.word + 8 + n*3*f.word }

// pointer counts from 1.
func (f *pagedFile) pointer(page []byte, number int) (pointer, bool) {
	entry, ok := part(page, f.afterPointers(number-1), 3*f.word)
	if !ok {
		return pointer{}, false
	}
	return pointer{
		offset:   f.integer(entry, 0, f.word),
		length:   f.integer(entry, f.word, f.word),
		stored:   entry[2*f.word],
		mayBeRow: entry[2*f.word+1] == 1,
	}, true
}

func (w *pageWalk) visitPage(number int, page []byte) error {
	pageType, blocks, pointers := w.pageHeader(page)
	hasDeleted := pageType&pageHasDeleted != 0
	switch {
	case pageType&pageData != 0:
		return w.packedRows(page, w.afterPointers(0), blocks, hasDeleted)
	case pageType&pageIndex != 0:
		return nil
	}
	used := 0
	for i := 1; i <= pointers; i++ {
		p, ok := w.pointer(page, i)
		if p.stored == storedPlain || p.stored == storedCompressed {
			used += max(p.length, 0)
		}
		if !ok || used > len(page) {
			return damaged("its %d subheaders do not fit; or the file is encrypted", pointers)
		}
		if err := w.follow(page, p, block{at: location{number, i}, amended: pageType&pageAmended != 0}); err != nil {
			return err
		}
	}
	if pageType&pageMixed == 0 {
		return nil
	}
	return w.packedRows(page, w.alignRows(page, w.afterPointers(pointers)), blocks-pointers, hasDeleted)
}

// alignRows moves on to a multiple of 8 bytes. Stat/Transfer, whose files claim a release x.0000M0, may not pad.
func (f *pagedFile) alignRows(page []byte, at int) int {
	gap, _ := part(page, at, at%8)
	if strings.HasSuffix(f.release, ".0000M0") && string(gap) != "\x00\x00\x00\x00" && string(gap) != "    " {
		return at
	}
	return at + at%8
}

func (w *pageWalk) follow(page []byte, p pointer, b block) error {
	if p.length == 0 {
		return nil
	}
	switch p.stored {
	case storedTruncated, storedDeleted, storedUnused, storedUnusedPlain, storedMovedPlain, storedMovedCompressed:
		return nil
	case storedForwarded:
		return w.movedRow(location{p.offset, p.length})
	case storedCompressed:
		b.kind = compressedRow
	case storedPlain:
		if p.mayBeRow && p.length == w.rowLength {
			b.kind = subheaderOrRow
		}
	default:
		return fault.New(fault.Unsupported, "", "it has a row stored in a way that is not read (code %d), "+
			"or is encrypted; in SAS, copy it with a DATA step", p.stored)
	}
	body, ok := part(page, p.offset, p.length)
	if !ok {
		return damaged("a subheader lies outside its page; or the file is encrypted")
	}
	b.body = body
	return w.visit(b)
}

// movedRow visits the row that a forwarding pointer leads to. It must be marked as moved, and be reached once.
func (w *pageWalk) movedRow(to location) error {
	lost := func() error {
		return fault.New(fault.CannotRead, "",
			"a row that was moved by editing is not where it is said to be; in SAS, copy the data with a DATA step")
	}
	if to.page < 1 || to.page > w.pages || to.pointer < 1 || w.followed[to] {
		return lost()
	}
	w.followed[to] = true
	if w.movedPage == nil {
		w.movedPage = make([]byte, w.pageSize)
	}
	if w.movedNumber != to.page {
		if err := w.readPage(to.page, w.movedPage); err != nil {
			return err
		}
		w.movedNumber = to.page
	}
	_, _, pointers := w.pageHeader(w.movedPage)
	p, _ := w.pointer(w.movedPage, to.pointer)
	body, ok := part(w.movedPage, p.offset, p.length)
	ok = ok && to.pointer <= pointers
	switch {
	case ok && p.stored == storedMovedCompressed:
		return w.visit(block{kind: compressedRow, body: body})
	case ok && p.stored == storedMovedPlain && len(body) == w.rowLength:
		return w.visit(block{kind: plainRow, body: body})
	}
	return lost()
}

// packedRows visits rows that lie side by side. After them and the page's unused bytes comes a bit for
// each, the highest first, that is set if it is deleted.
func (w *pageWalk) packedRows(page []byte, at, count int, hasDeleted bool) error {
	if count == 0 {
		return nil
	}
	rows, ok := part(page, at, count*w.rowLength)
	if !ok || count < 0 {
		return damaged("its %d rows do not fit; or the file is encrypted", count)
	}
	var deleted []byte
	if hasDeleted {
		unused := w.integer(page, 3*w.word, w.word)
		deleted, ok = part(page, at+len(rows)+unused, (count+7)/8)
		if !ok || unused < 0 {
			return damaged("its marks of deleted rows do not fit")
		}
	}
	for i := range count {
		if hasDeleted && deleted[i/8]&(0x80>>(i%8)) != 0 {
			continue
		}
		if err := w.visit(block{kind: plainRow, body: rows[i*w.rowLength:][:w.rowLength]}); err != nil {
			return err
		}
	}
	return nil
}
