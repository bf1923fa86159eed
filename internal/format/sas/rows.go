package sas

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/table"
)

// The bits of a page's type.
const (
	pageHasDeleted = 0x0080
	pageData       = 0x0100
	pageMixed      = 0x0200 // subheaders, and then rows
	pageAmended    = 0x0400 // subheaders added after the rows
	pageIndex      = 0x8000 // where the rows of a compressed file are
)

// How a subheader is stored.
const (
	storedPlain      = 0
	storedTruncated  = 1 // It is whole on the next page.
	storedCompressed = 4
	storedDeleted    = 5
)

// dataSetReader goes through a data set a page at a time, and keeps its subheaders and its rows.
type dataSetReader struct {
	*pagedFile
	subheaders
	data []byte // the rows that are not deleted, uncompressed
}

func damaged(message string, args ...any) error { return table.Damaged(fmt.Errorf(message, args...)) }

func (r *dataSetReader) readPages(ctx context.Context) error {
	page := make([]byte, r.pageSize)
	for number := range r.pages {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := r.readPage(number, page); err != nil {
			return err
		}
		if err := r.parsePage(page); err != nil {
			return fmt.Errorf("page %d: %w", number+1, err)
		}
	}
	if r.rowSize == nil {
		return table.Damaged(errors.New("it does not describe its rows, as happens if it is encrypted"))
	}
	if found := len(r.data) / r.rowLength; found != r.rows {
		return damaged("it has %d rows but declares %d", found, r.rows)
	}
	return nil
}

func (r *dataSetReader) parsePage(page []byte) error {
	at := r.pick(16, 32)
	pageType := r.integer(page, at, 2)
	blocks := r.integer(page, at+2, 2)
	pointers := r.integer(page, at+4, 2)
	at += 8
	switch {
	case pageType&pageIndex != 0:
		return nil
	case pageType&pageData != 0:
		return r.packedRows(page, at, blocks, pageType&pageHasDeleted != 0)
	}
	for range pointers {
		pointer, ok := part(page, at, 3*r.word)
		if !ok {
			return damaged("its %d subheaders do not fit; or the file is encrypted", pointers)
		}
		if err := r.followPointer(page, pointer, pageType&pageAmended == 0); err != nil {
			return err
		}
		at += len(pointer)
	}
	if pageType&pageMixed == 0 {
		return nil
	}
	return r.packedRows(page, r.alignRows(page, at), blocks-pointers, pageType&pageHasDeleted != 0)
}

// alignRows moves on to a multiple of 8 bytes. Stat/Transfer, whose files claim a release x.0000M0, may not pad.
func (r *dataSetReader) alignRows(page []byte, at int) int {
	gap, _ := part(page, at, at%8)
	if strings.HasSuffix(r.release, ".0000M0") && string(gap) != "\x00\x00\x00\x00" && string(gap) != "    " {
		return at
	}
	return at + at%8
}

func (r *dataSetReader) followPointer(page, pointer []byte, mayBeRow bool) error {
	length := r.integer(pointer, r.word, r.word)
	stored := pointer[2*r.word]
	if length == 0 || stored == storedTruncated || stored == storedDeleted {
		return nil
	}
	if stored != storedPlain && stored != storedCompressed {
		return fault.New(fault.Unsupported, "", "it has a row stored in a way that is not read (code %d), "+
			"as after editing a compressed data set in place; in SAS, copy it with a DATA step", stored)
	}
	body, ok := part(page, r.integer(pointer, 0, r.word), length)
	if !ok {
		return damaged("a subheader lies outside its page; or the file is encrypted")
	}
	if stored == storedCompressed {
		return r.compressedRow(body)
	}
	// A row that compression would not shorten is stored as it is, and may begin like a subheader by chance.
	mayBeRow = mayBeRow && pointer[2*r.word+1] == 1 && length == r.rowLength && r.expand != nil
	if mayBeRow && (r.described() || !r.isSubheader(body)) {
		return r.plainRow(body)
	}
	return r.keepSubheader(body)
}

// packedRows reads rows that lie side by side. After them and the page's unused bytes comes a bit for
// each, the highest first, that is set if it is deleted.
func (r *dataSetReader) packedRows(page []byte, at, count int, hasDeleted bool) error {
	rows, ok := part(page, at, count*r.rowLength)
	if !ok || count < 0 {
		return damaged("its %d rows do not fit; or the file is encrypted", count)
	}
	var deleted []byte
	if hasDeleted {
		unused := r.integer(page, 3*r.word, r.word)
		deleted, ok = part(page, at+len(rows)+unused, (count+7)/8)
		if !ok || unused < 0 {
			return damaged("its marks of deleted rows do not fit")
		}
	}
	for i := range count {
		if hasDeleted && deleted[i/8]&(0x80>>(i%8)) != 0 {
			continue
		}
		if err := r.plainRow(rows[i*r.rowLength:][:r.rowLength]); err != nil {
			return err
		}
	}
	return nil
}

func (r *dataSetReader) plainRow(stored []byte) error {
	row, err := r.newRow()
	copy(row, stored)
	return err
}

func (r *dataSetReader) compressedRow(packed []byte) error {
	if r.expand == nil {
		return fault.New(fault.Unsupported, "",
			"its compression is neither CHAR nor BINARY; in SAS, copy it with COMPRESS=NO")
	}
	row, err := r.newRow()
	if err == nil && !r.expand(row, packed) {
		return damaged("row %d does not expand to %d bytes", len(r.data)/r.rowLength, r.rowLength)
	}
	return err
}

func (r *dataSetReader) newRow() ([]byte, error) {
	if r.rowSize == nil {
		return nil, damaged("a row comes before its description; or the file is encrypted")
	}
	if r.data == nil {
		const advice = "in SAS, keep fewer of its variables or rows; or use a larger machine"
		if err := memory.Require(float64(r.rows)*float64(r.rowLength+8), "reading it", advice); err != nil {
			return nil, err
		}
		r.data = make([]byte, 0, r.rows*r.rowLength)
	}
	start := len(r.data)
	if start == cap(r.data) {
		return nil, damaged("it has more rows than the %d that it declares", r.rows)
	}
	r.data = r.data[:start+r.rowLength]
	return r.data[start:], nil
}
