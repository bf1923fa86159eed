package sas

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// layout is a variant of the format. Only SAS writes most of them, so the tests build their own files.
type layout struct {
	word        int
	order       binary.ByteOrder
	compression string
	edited      bool // Every third row is deleted, some have moved, and a label is on a last page.
	rows        int
}

const (
	builtPageSize = 2048
	builtRowSize  = 48
)

func (l layout) String() string {
	return fmt.Sprintf("%d-%v-%s-%v", 8*l.word, l.order, l.compression, l.edited)
}

func layouts(rows int) (all []layout) {
	for _, word := range []int{4, 8} {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			for _, compression := range []string{"", "SASYZCRL", "SASYZCR2"} {
				all = append(all, layout{word, order, compression, false, rows}, layout{word, order, compression, true, rows})
			}
		}
	}
	return all
}

func (l layout) put(b []byte, at, size, value int) {
	switch size {
	case 2:
		l.order.PutUint16(b[at:], uint16(value))
	case 4:
		l.order.PutUint32(b[at:], uint32(value))
	default:
		l.order.PutUint64(b[at:], uint64(value))
	}
}

func (l layout) isDeleted(row int) bool { return l.edited && row%3 == 1 }

// row has x = i/7, n = i in 3 bytes or .B in every tenth row, and s in Windows-1251.
func (l layout) row(i int) []byte {
	row := bytes.Repeat([]byte{' '}, builtRowSize)
	l.order.PutUint64(row, math.Float64bits(float64(i)/7))
	bits := math.Float64bits(float64(i))
	if i%10 == 0 {
		bits = 0xfffffc << 40
	}
	short := binary.BigEndian.AppendUint64(nil, bits)[:3]
	if l.order == binary.LittleEndian {
		slices.Reverse(short)
	}
	copy(row[8:], short)
	copy(row[11:], fmt.Sprint("\xe4\xe0", i))
	return row
}

// compress copies the first 16 bytes of a row, and gives its 32 blanks as a run.
func (l layout) compress(row []byte) []byte {
	if l.compression == "SASYZCRL" {
		return slices.Concat([]byte{0x8f}, row[:16], []byte{0x60, 32 - 17})
	}
	return slices.Concat([]byte{0, 0}, row[:16], []byte{0x80, 0, 0x10 + 32 - 19, 0, ' '})
}

type builtSubheader struct {
	body   []byte
	stored byte
	to     location // of a row that has moved
}

func (l layout) subheaders() (all []builtSubheader) {
	w := l.word
	f := pagedFile{word: w}
	add := func(signature, size int) []byte {
		body := make([]byte, size)
		l.put(body, 0, w, signature)
		if signature < signFormat { // These two have four bytes only.
			clear(body)
			l.put(body, 0, 4, signature)
		}
		l.put(body, w, 2, size-4-2*w)
		all = append(all, builtSubheader{body: body})
		return body
	}
	refer := func(body []byte, at, offset, length int) {
		l.put(body, at+2, 2, offset)
		l.put(body, at+4, 2, length)
	}
	rowSize := add(signRowSize, f.pick(480, 808))
	l.put(rowSize, 5*w, w, builtRowSize)
	l.put(rowSize, 6*w, w, l.rows)
	if l.edited {
		l.put(rowSize, 7*w, w, (l.rows+1)/3)
	}
	l.put(rowSize, 15*w, w, 10)
	refer(rowSize, f.pick(362, 690), 12, len(l.compression))
	l.put(add(signColumnSize, 3*w), w, w, 3)
	copy(add(signText, 64)[w+12:], fmt.Sprintf("%-8sx   n   s   Share", l.compression))
	names := add(signNames, f.pick(20, 28)+3*8)
	attributes := add(signAttributes, f.pick(20, 28)+3*(w+8))
	for j, c := range []struct{ offset, width, storage, label int }{{0, 8, 1, 5}, {8, 3, 1, 0}, {11, 37, 2, 0}} {
		refer(names, w+8+8*j, 20+4*j, 1)
		entry := attributes[(w+8)*(j+1):]
		l.put(entry, 0, w, c.offset)
		l.put(entry, w, 4, c.width)
		entry[w+6] = byte(c.storage)
		described := add(signFormat, f.pick(52, 64))
		refer(described, f.pick(40, 52), 32, c.label)
		if l.edited {
			l.put(described, f.pick(40, 52), 2, 1)
		}
	}
	return append(all, builtSubheader{stored: storedTruncated}) // An odd number, so that rows need aligning.
}

// page holds the subheaders, and then the rows from first up to end.
func (l layout) page(pageType int, subheaders []builtSubheader, first, end int) []byte {
	w := l.word
	page := make([]byte, builtPageSize)
	at, top := 4*w+8, len(page)
	for _, s := range subheaders {
		top -= len(s.body)
		copy(page[top:], s.body)
		l.put(page, at, w, top)
		l.put(page, at+w, w, len(s.body))
		if s.stored == storedForwarded {
			l.put(page, at, w, s.to.page)
			l.put(page, at+w, w, s.to.pointer)
		}
		page[at+2*w] = s.stored
		page[at+2*w+1] = 1
		at += 3 * w
	}
	at += at % 8
	marks := top - (end-first+7)/8
	for i := first; i < end; i++ {
		at += copy(page[at:], l.row(i))
		if l.isDeleted(i) {
			pageType |= pageHasDeleted
			page[marks+(i-first)/8] |= 0x80 >> ((i - first) % 8)
		}
	}
	l.put(page, 3*w, w, marks-at)
	l.put(page, 4*w, 2, pageType)
	l.put(page, 4*w+2, 2, len(subheaders)+end-first)
	l.put(page, 4*w+4, 2, len(subheaders))
	return page
}

func (l layout) pages() [][]byte {
	pages := l.plainPages()
	if l.compression != "" {
		pages = l.compressedPages()
	}
	if l.edited {
		text := make([]byte, builtRowSize) // It is as long as a row, and must not be taken for one.
		l.put(text, 0, l.word, signText)
		copy(text[l.word+32:], "Quota")
		pages = append(pages, l.page(pageAmended, []builtSubheader{{body: text}}, 0, 0))
	}
	return pages
}

func (l layout) plainPages() [][]byte {
	pages := [][]byte{l.page(pageMixed, l.subheaders(), 0, min(10, l.rows))}
	for first := 10; first < l.rows; first += 30 {
		pages = append(pages, l.page(pageData, nil, first, min(first+30, l.rows)))
	}
	return pages
}

// compressedPages has the rows that have moved on its first page, in reverse order.
func (l layout) compressedPages() [][]byte {
	first := l.subheaders()
	rows := make([]builtSubheader, l.rows)
	for i := range slices.Backward(rows) {
		row := builtSubheader{body: l.compress(l.row(i)), stored: storedCompressed}
		if i%4 == 0 {
			row = builtSubheader{body: l.row(i), stored: storedPlain}
		}
		switch {
		case l.isDeleted(i):
			row.stored = storedDeleted
		case l.edited && i < 4:
			row.stored |= storedMovedPlain
			first = append(first, row)
			row = builtSubheader{stored: storedForwarded, to: location{1, len(first)}}
		}
		rows[i] = row
	}
	pages := [][]byte{l.page(0, first, 0, 0)}
	for some := range slices.Chunk(rows, 25) {
		pages = append(pages, l.page(0x4000, some, 0, 0))
	}
	if len(pages) > 2 {
		pages = append(pages, l.page(pageIndex, rows[:1], 0, 0)) // What looks like a row here is none.
	}
	return pages
}

func (l layout) header(mark string, pages int) []byte {
	header := make([]byte, 1024)
	copy(header[12:], mark+"\xb3\x14\x11\xcf\xbd\x92\x08\x00\x09\xc7\x31\x8c\x18\x1f\x10\x11")
	if l.word == 8 {
		header[32], header[35] = 0x33, 0x33
	}
	if l.order == binary.LittleEndian {
		header[37] = 1
	}
	header[70] = 61
	sizes := header[192+l.word:]
	l.put(sizes, 0, 4, len(header))
	l.put(sizes, 4, 4, builtPageSize)
	l.put(sizes, 8, l.word, pages)
	copy(sizes[16+l.word:], "9.0401M2")
	return header
}

func (l layout) file() []byte {
	pages := l.pages()
	return append(l.header(dataSetMark, len(pages)), slices.Concat(pages...)...)
}
