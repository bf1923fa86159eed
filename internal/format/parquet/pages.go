package parquet

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"sync"

	"github.com/apache/thrift/lib/go/thrift"
)

var (
	errChunkOutside = errors.New("a column chunk lies outside the file")
	errPageChanged  = errors.New("a page does not match its checksum")
)

// chunkStart returns the offset of a column chunk's first page, and whether that is a dictionary.
func (f *openFile) chunkStart(group, leaf int) (start int64, hasDictionary bool, err error) {
	chunk := f.footer.RowGroups[group].Columns[leaf]
	if chunk.MetaData == nil || chunk.GetFilePath() != "" {
		return 0, false, errChunkOutside
	}
	start = chunk.MetaData.DataPageOffset
	dictionary := chunk.MetaData.GetDictionaryPageOffset()
	hasDictionary = dictionary > 0 && (dictionary < start || start == 0)
	if hasDictionary {
		start = dictionary
	}
	size := chunk.MetaData.TotalCompressedSize
	if start < 0 || size < 0 || size > f.content.Size()-start {
		return 0, false, errChunkOutside
	}
	return start, hasDictionary, nil
}

// checkPages verifies the checksums of a chunk's pages, which the library ignores. A writer
// gives them to all pages or none, so it stops at a data page that has none.
func (f *openFile) checkPages(group, leaf int) error {
	pages, err := f.openPages(group, leaf)
	if err != nil {
		return err
	}
	defer pages.close()
	for page := 1; ; page++ {
		header, body, ok := pages.next()
		if !ok || !header.checked && header.kind != dictionaryPage { // Decoding will find a header that is damaged.
			return nil
		}
		if !header.checked {
			continue
		}
		hash := crc32.NewIEEE()
		size, err := io.Copy(hash, body)
		if err != nil || size != int64(header.size) || hash.Sum32() != uint32(header.checksum) {
			return fmt.Errorf("row group %d, page %d: %w", group+1, page, errPageChanged)
		}
	}
}

// pageWalker goes from page to page of a column chunk.
type pageWalker struct {
	chunk    *io.SectionReader
	offset   int64 // of the next header
	buffered *bufio.Reader
	protocol thrift.TProtocol
}

// walkers are reused, since a wide table has very many small chunks.
var walkers = sync.Pool{New: func() any {
	buffered := bufio.NewReaderSize(nil, 256)
	transport := &thrift.StreamTransport{Reader: buffered}
	protocol := thrift.NewTCompactProtocolConf(transport, &thrift.TConfiguration{MaxMessageSize: 1 << 24})
	return &pageWalker{buffered: buffered, protocol: protocol}
}}

func (f *openFile) openPages(group, leaf int) (*pageWalker, error) {
	start, _, err := f.chunkStart(group, leaf)
	if err != nil {
		return nil, err
	}
	w := walkers.Get().(*pageWalker)
	w.chunk = io.NewSectionReader(f.content, start, f.footer.RowGroups[group].Columns[leaf].MetaData.TotalCompressedSize)
	w.offset = 0
	return w, nil
}

func (w *pageWalker) close() {
	w.chunk = nil
	w.buffered.Reset(nil)
	walkers.Put(w)
}

// next returns false at the end of the chunk, and at a header that is damaged.
func (w *pageWalker) next() (header pageHeader, body *io.SectionReader, ok bool) {
	if _, err := w.chunk.Seek(w.offset, io.SeekStart); err != nil {
		return header, nil, false
	}
	w.buffered.Reset(w.chunk)
	if header.read(w.protocol) != nil {
		return header, nil, false
	}
	position, _ := w.chunk.Seek(0, io.SeekCurrent) // It cannot fail.
	start := position - int64(w.buffered.Buffered())
	size := int64(max(header.size, 0))
	w.offset = start + size
	return header, io.NewSectionReader(w.chunk, start, size), true
}

// Values of parquet.thrift's PageType.
const (
	dataPage       = 0
	dictionaryPage = 2
)

// pageHeader is part of parquet.thrift's PageHeader. A number that it lacks is -1.
type pageHeader struct {
	kind, size, unpackedSize int32
	checksum                 int32
	checked                  bool

	// From the DataPageHeader or DictionaryPageHeader within it.
	count, encoding                        int32
	definitionEncoding, repetitionEncoding int32
}

func (h *pageHeader) read(protocol thrift.TProtocol) error {
	const checksumID, dataHeaderID, dictionaryHeaderID = 4, 5, 7
	integers := []*int32{1: &h.kind, 2: &h.unpackedSize, 3: &h.size, checksumID: &h.checksum}
	inner := []*int32{1: &h.count, 2: &h.encoding, 3: &h.definitionEncoding, 4: &h.repetitionEncoding}
	for id := 1; id < len(inner); id++ {
		*integers[id], *inner[id] = -1, -1
	}
	return eachField(protocol, func(id int16, kind thrift.TType) error {
		ofItsKind := id == dataHeaderID && h.kind == dataPage || id == dictionaryHeaderID && h.kind == dictionaryPage
		if kind == thrift.STRUCT && ofItsKind {
			return eachField(protocol, func(id int16, kind thrift.TType) error {
				return readInteger(protocol, id, kind, inner)
			})
		}
		h.checked = h.checked || id == checksumID && kind == thrift.I32
		return readInteger(protocol, id, kind, integers)
	})
}

// eachField reads a struct. The visitor must read or skip each field.
func eachField(protocol thrift.TProtocol, visit func(id int16, kind thrift.TType) error) error {
	ctx := context.Background()
	if _, err := protocol.ReadStructBegin(ctx); err != nil {
		return err
	}
	defer protocol.ReadStructEnd(ctx) //nolint:errcheck // It reads nothing.
	for {
		_, kind, id, err := protocol.ReadFieldBegin(ctx)
		if err != nil || kind == thrift.STOP {
			return err
		}
		if err := visit(id, kind); err != nil {
			return err
		}
	}
}

// readInteger stores a field at the place for its number, or skips it if there is none.
func readInteger(protocol thrift.TProtocol, id int16, kind thrift.TType, places []*int32) (err error) {
	if kind != thrift.I32 || id < 1 || int(id) >= len(places) {
		return protocol.Skip(context.Background(), kind)
	}
	*places[id], err = protocol.ReadI32(context.Background())
	return err
}
