package parquet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
)

// splicer copies column chunks to a file and records them in its footer.
type splicer struct {
	w      io.Writer
	footer *metadata.FileMetaData
	nodes  []schema.Node
	offset int64
}

// add appends a table's row groups. The first gives the file its schema.
func (s *splicer) add(ctx context.Context, t encodedTable) (err error) {
	if s.footer == nil {
		if s.footer, err = newFooter(t.Table, t.fields); err != nil {
			return err
		}
		for _, field := range t.fields {
			s.nodes = append(s.nodes, field.node)
		}
	}
	sameNode := func(node schema.Node, field *storedField) bool { return node.Equals(field.node) }
	if !slices.EqualFunc(s.nodes, t.fields, sameNode) {
		return fault.New(fault.InvalidData, "",
			"%s does not have the columns and types of the rows before it", t.Source())
	}
	s.footer.NumRows += int64(t.Rows())
	for group := range groupSizesOf(t.Table) {
		first, place := t.fields[0].locate(group)
		s.startGroup(first.file, place)
		for i, field := range t.fields {
			part, place := field.locate(group)
			for leaf := part.leaves.from; leaf < part.leaves.to && err == nil; leaf++ {
				err = cmp.Or(ctx.Err(), s.copyChunk(part.file, place, leaf))
			}
			if errors.Is(err, errChunkOutside) || errors.Is(err, errPageChanged) {
				return t.ColumnError(t.Entries()[i], table.Damaged(err))
			} else if err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *splicer) startGroup(like *openFile, group int) {
	started := *like.footer.RowGroups[like.groups[group]]
	started.Columns, started.SortingColumns, started.Ordinal = nil, nil, nil
	started.FileOffset = new(s.offset)
	started.TotalCompressedSize, started.TotalByteSize = new(int64), 0
	s.footer.RowGroups = append(s.footer.RowGroups, &started)
}

func (s *splicer) copyChunk(from *openFile, group, leaf int) error {
	chunk := *from.footer.RowGroups[from.groups[group]].Columns[leaf]
	start, hasDictionary, err := from.chunkStart(from.groups[group], leaf)
	if err := cmp.Or(err, from.checkPages(from.groups[group], leaf)); err != nil {
		return err
	}
	pages := *chunk.MetaData
	encoded := io.NewSectionReader(from.content, start, pages.TotalCompressedSize)
	if _, err := io.CopyN(s.w, encoded, pages.TotalCompressedSize); err != nil {
		return fmt.Errorf("copying a column: %w", err)
	}

	pages.Codec = standardCodec(pages.Codec)
	pages.DataPageOffset = s.offset + max(pages.DataPageOffset-start, 0)
	pages.DictionaryPageOffset = nil
	if hasDictionary {
		pages.DictionaryPageOffset = new(s.offset)
	}
	// Page indexes and Bloom filters lie outside the chunk and are left behind.
	pages.IndexPageOffset, pages.BloomFilterOffset, pages.BloomFilterLength = nil, nil, nil
	chunk.OffsetIndexOffset, chunk.OffsetIndexLength = nil, nil
	chunk.ColumnIndexOffset, chunk.ColumnIndexLength = nil, nil
	if !from.soundStatistics(group, leaf) {
		pages.Statistics = nil
	}
	chunk.FileOffset = s.offset
	chunk.MetaData = &pages

	current := s.footer.RowGroups[len(s.footer.RowGroups)-1]
	current.Columns = append(current.Columns, &chunk)
	current.TotalByteSize += pages.TotalUncompressedSize
	*current.TotalCompressedSize += pages.TotalCompressedSize
	s.offset += pages.TotalCompressedSize
	return nil
}

// soundStatistics reports whether a chunk's minimum and maximum still hold under
// our footer. Readers know which writers to distrust, but ours would vouch for them.
func (f *openFile) soundStatistics(group, leaf int) bool {
	if orders := f.footer.ColumnOrders; leaf >= len(orders) || !orders[leaf].IsSetTYPE_ORDER() {
		return false
	}
	chunk, err := f.footer.RowGroup(f.groups[group]).ColumnChunk(leaf)
	if err != nil {
		return false
	}
	sound, err := chunk.StatsSet()
	return sound && err == nil
}
