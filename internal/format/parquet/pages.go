package parquet

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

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
	start, _, err := f.chunkStart(group, leaf)
	if err != nil {
		return err
	}
	size := f.footer.RowGroups[group].Columns[leaf].MetaData.TotalCompressedSize
	pages := bufio.NewReader(io.NewSectionReader(f.content, start, size))
	protocol := thrift.NewTCompactProtocolConf(&thrift.StreamTransport{Reader: pages},
		&thrift.TConfiguration{MaxMessageSize: 1 << 24})
	for page := 1; ; page++ {
		header, ok := readPageHeader(protocol)
		if !ok || !header.checked && !header.dictionary { // Decoding will find a header that is damaged.
			return nil
		}
		hash := crc32.NewIEEE()
		_, err := io.CopyN(hash, pages, int64(header.size))
		if header.checked && (err != nil || hash.Sum32() != uint32(header.checksum)) {
			return fmt.Errorf("row group %d, page %d: %w", group+1, page, errPageChanged)
		}
	}
}

type pageHeader struct {
	size, checksum      int32
	checked, dictionary bool
}

// readPageHeader reads fields 1, 3 and 4 of parquet.thrift's PageHeader.
func readPageHeader(protocol thrift.TProtocol) (h pageHeader, ok bool) {
	const dictionaryPage = 2
	ctx := context.Background()
	_, err := protocol.ReadStructBegin(ctx)
	for err == nil {
		_, kind, id, problem := protocol.ReadFieldBegin(ctx)
		if problem != nil || kind == thrift.STOP {
			return h, problem == nil && protocol.ReadStructEnd(ctx) == nil
		} else if kind != thrift.I32 {
			err = protocol.Skip(ctx, kind)
			continue
		}
		var value int32
		value, err = protocol.ReadI32(ctx)
		switch id {
		case 1:
			h.dictionary = value == dictionaryPage
		case 3:
			h.size = value
		case 4:
			h.checksum, h.checked = value, true
		}
	}
	return h, false
}
