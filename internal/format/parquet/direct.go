package parquet

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/endian"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"

	"github.com/mi/mi/internal/base/memory"
)

// The library copies a number four times on its way from the file, through buffers that it allocates
// for each chunk. This file reads the usual pages of numbers, which are of version 1 and plain or in
// a dictionary, straight into their column. On anything else, damage included, it gives up, and the
// library has the last word.

type number interface {
	int32 | int64 | float32 | float64
}

// largestDirectPage bounds what a damaged header can have us allocate. Pages are usually of 1 MB.
const largestDirectPage = 1 << 26

// pageBuffers are reused from page to page, and from column to column.
type pageBuffers struct {
	packed, unpacked, runs []byte
	definitions            []int16
	indices                []uint32
}

var sparePageBuffers = sync.Pool{New: func() any { return new(pageBuffers) }}

// resize gives a buffer a length, and any content.
func resize[T any](buffer *[]T, n int) []T {
	*buffer = slices.Grow((*buffer)[:0], n)[:n]
	return *buffer
}

// directDecoder fills a column, page by page.
type directDecoder[T number] struct {
	*pageBuffers
	optional   bool
	null       T
	values     []T
	valid      []byte // nil until a row is null
	row        int    // the next to fill
	dictionary []T    // of the current chunk
}

// decodeDirectly returns what decodeValues would, or false.
func decodeDirectly[T number](f *storedField, null T) (values []T, valid []byte, ok bool) {
	if endian.IsBigEndian {
		return nil, nil, false
	}
	d := directDecoder[T]{
		pageBuffers: sparePageBuffers.Get().(*pageBuffers),
		optional:    f.node.RepetitionType() == parquet.Repetitions.Optional,
		null:        null,
	}
	defer sparePageBuffers.Put(d.pageBuffers)
	for _, group := range f.file.groups {
		if f.file.checkPages(group, f.leaves.from) != nil || !d.readChunk(f.file, group, f.leaves.from) {
			return nil, nil, false
		}
	}
	return d.values, d.valid, true
}

func (d *directDecoder[T]) readChunk(f *openFile, group, leaf int) bool {
	pages, err := f.openPages(group, leaf)
	if err != nil {
		return false
	}
	defer pages.close()
	codec := compress.Compression(f.footer.RowGroups[group].Columns[leaf].MetaData.Codec)
	end := d.row + int(f.footer.RowGroups[group].NumRows)
	d.dictionary = nil
	for first := true; d.row < end; first = false {
		header, stored, ok := pages.next()
		if !ok || !d.covers(header) {
			return false
		}
		body, ok := d.unpack(stored, codec, int(header.unpackedSize))
		switch {
		case !ok:
		case header.kind == dictionaryPage:
			ok = first && d.readDictionary(body, int(header.count))
		default:
			if d.values == nil { // Not before, in case the library must do it after all.
				d.values = memory.Make[T](f.rows())
			}
			ok = int(header.count) <= end-d.row && d.readPage(body, header)
		}
		if !ok {
			return false
		}
	}
	return true
}

func (d *directDecoder[T]) covers(h pageHeader) bool {
	if min(h.size, h.unpackedSize, h.count) < 0 || max(h.size, h.unpackedSize, h.count) > largestDirectPage {
		return false
	}
	encoding := parquet.Encoding(h.encoding)
	plain := encoding == parquet.Encodings.Plain
	if h.kind == dictionaryPage {
		return plain || encoding == parquet.Encodings.PlainDict
	}
	indexed := encoding == parquet.Encodings.PlainDict || encoding == parquet.Encodings.RLEDict
	whole := h.definitionEncoding >= 0 && h.repetitionEncoding >= 0
	levelsInRuns := !d.optional || parquet.Encoding(h.definitionEncoding) == parquet.Encodings.RLE
	return h.kind == dataPage && whole && levelsInRuns && (plain || indexed)
}

// unpack returns a page's body. One that compression has left as it was stays in the file.
func (b *pageBuffers) unpack(stored *io.SectionReader, codec compress.Compression, size int) (*io.SectionReader, bool) {
	switch {
	case codec == compress.Codecs.Uncompressed:
		return stored, stored.Size() == int64(size)
	case codec == privateCodec(compress.Codecs.Snappy) && isOneLiteral(stored, size):
		return io.NewSectionReader(stored, stored.Size()-int64(size), int64(size)), true
	}
	decoder, err := compress.GetCodec(codec)
	if err != nil || !fill(stored, resize(&b.packed, int(stored.Size()))) {
		return nil, false
	}
	unpacked, err := compress.Decode(decoder, resize(&b.unpacked, size), b.packed)
	return io.NewSectionReader(bytes.NewReader(unpacked), 0, int64(size)), err == nil && len(unpacked) == size
}

// isOneLiteral reports whether a Snappy block is only its size and then the bytes themselves, as is
// usual for measurements. The tag of a long literal says how many bytes its length less one takes.
func isOneLiteral(block *io.SectionReader, size int) bool {
	head := binary.AppendUvarint(nil, uint64(size))
	lengthBytes := int(block.Size()) - size - len(head) - 1
	if lengthBytes < 1 || lengthBytes > 4 || size < 1 || uint64(size-1)>>(8*lengthBytes) != 0 {
		return false
	}
	head = append(head, byte(59+lengthBytes)<<2)
	head = append(head, binary.LittleEndian.AppendUint32(nil, uint32(size-1))[:lengthBytes]...)
	found := make([]byte, len(head))
	_, err := block.ReadAt(found, 0)
	return err == nil && bytes.Equal(found, head)
}

func fill(r io.Reader, buffer []byte) bool {
	_, err := io.ReadFull(r, buffer)
	return err == nil
}

func (d *directDecoder[T]) readDictionary(body *io.SectionReader, count int) bool {
	if int64(count) > body.Size() {
		return false
	}
	d.dictionary = make([]T, count)
	return fill(body, arrow.GetBytes(d.dictionary))
}

// readPage reads which rows have values, and then those values.
func (d *directDecoder[T]) readPage(body *io.SectionReader, header pageHeader) bool {
	rows := d.values[d.row:][:header.count]
	present, ok := d.readDefinitions(body, len(rows))
	if !ok {
		return false
	}
	if parquet.Encoding(header.encoding) == parquet.Encodings.Plain {
		ok = fill(body, arrow.GetBytes(rows[:present]))
	} else {
		ok = d.lookUp(body, rows[:present])
	}
	if ok && present < len(rows) {
		d.valid = orAllValid(d.valid, len(d.values))
		ok = spread(rows, present, d.definitions, d.null, d.valid, d.row)
	}
	d.row += len(rows)
	return ok
}

// readDefinitions returns how many rows have values. If some do not, d.definitions says which.
func (d *directDecoder[T]) readDefinitions(body *io.SectionReader, rows int) (present int, ok bool) {
	if !d.optional {
		return rows, true
	}
	if !fill(body, resize(&d.runs, 4)) {
		return 0, false
	}
	size := int64(binary.LittleEndian.Uint32(d.runs))
	if size > body.Size() || !fill(body, resize(&d.runs, int(size))) {
		return 0, false
	}
	if isRunOfOnes(d.runs, rows) {
		return rows, true
	}
	if !decodeRuns(resize(&d.definitions, rows), d.runs, 1) {
		return 0, false
	}
	for _, defined := range d.definitions {
		present += int(defined)
	}
	return present, true
}

// lookUp reads the rest of a page: the width of an index into the dictionary, and then the indices.
func (d *directDecoder[T]) lookUp(body *io.SectionReader, values []T) bool {
	position, _ := body.Seek(0, io.SeekCurrent) // It cannot fail.
	rest := resize(&d.runs, int(body.Size()-position))
	if len(rest) == 0 || !fill(body, rest) || !decodeRuns(resize(&d.indices, len(values)), rest[1:], uint(rest[0])) {
		return false
	}
	dictionary := d.dictionary
	for i, index := range d.indices {
		if uint(index) >= uint(len(dictionary)) {
			return false
		}
		values[i] = dictionary[index]
	}
	return true
}
