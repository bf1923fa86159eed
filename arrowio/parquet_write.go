package arrowio

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/internal/parallel"
)

const parquetMagic = "PAR1"

// writeParquet splices encoded column chunks into one file under a new footer.
// The footer's types are internal to the library, so each part of it starts as
// a copy of one that the library made.
func (t *Table) writeParquet(ctx context.Context, w io.Writer) error {
	if _, err := io.WriteString(w, parquetMagic); err != nil {
		return err
	}
	out, chunks, chunk := splicer{w: w, offset: int64(len(parquetMagic))}, t.Chunks(), t.Chunk
	if t.parquet != nil { // Its row groups are copied one by one anyway.
		chunks, chunk = 1, func(int) (*Table, error) { return t, nil } //nolint:unparam // It stands in for Chunk.
	}
	err := parallel.Fold(ctx, 0, chunks, func(i int) (encodedTable, error) {
		table, err := chunk(i)
		if err != nil {
			return encodedTable{}, err
		}
		return table.encode(ctx)
	}, func(e encodedTable) error { return out.add(ctx, e) })
	if err != nil {
		return err
	}
	tail, err := out.footer.Serialize(ctx)
	if err != nil {
		return err
	}
	_, err = w.Write(append(binary.LittleEndian.AppendUint32(tail, uint32(len(tail))), parquetMagic...))
	return err
}

type encodedTable struct {
	*Table
	fields []*parquetField
}

func (t *Table) encode(ctx context.Context) (encodedTable, error) {
	groupSizes, fields := t.groupSizes(), make([]*parquetField, len(t.entries))
	return encodedTable{t, fields}, parallel.For(ctx, 0, len(fields), func(_, i int) (err error) {
		if fields[i], err = t.entries[i].encode(groupSizes); err != nil {
			return t.columnError(t.entries[i], err)
		}
		return nil
	})
}

// add appends a table's row groups. The first gives the file its schema.
func (s *splicer) add(ctx context.Context, t encodedTable) (err error) {
	if s.footer == nil {
		if s.footer, err = t.newFooter(t.fields); err != nil {
			return err
		}
		for _, field := range t.fields {
			s.nodes = append(s.nodes, field.node)
		}
	}
	if !slices.EqualFunc(s.nodes, t.fields, func(node schema.Node, field *parquetField) bool { return node.Equals(field.node) }) {
		return fmt.Errorf("%s does not have the columns and types of the rows before it", t.source)
	}
	s.footer.NumRows += int64(t.rows)
	for group := range t.groupSizes() {
		s.startGroup(t.fields[0].file, group)
		for i, field := range t.fields {
			for leaf := field.leaves.from; leaf < field.leaves.to && err == nil; leaf++ {
				err = cmp.Or(ctx.Err(), s.copyChunk(field.file, group, leaf))
			}
			if errors.Is(err, errChunkOutside) || errors.Is(err, errPageChanged) {
				return t.columnError(t.entries[i], damaged(err))
			} else if err != nil {
				return err
			}
		}
	}
	return nil
}

// groupSizes follows the input's row groups, so that its chunks can be copied.
func (t *Table) groupSizes() []int {
	if t.parquet != nil {
		return t.parquet.groupSizes()
	}
	var sizes []int
	for left := t.rows; left > 0; left -= rowsPerGroup {
		sizes = append(sizes, min(left, rowsPerGroup))
	}
	return sizes
}

// newFooter returns a footer with the schema and metadata, and no row groups.
func (t *Table) newFooter(fields []*parquetField) (*metadata.FileMetaData, error) {
	keyValues, err := t.keyValues(fields)
	if err != nil {
		return nil, err
	}
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required,
		schema.FieldList{schema.NewBooleanNode("placeholder", parquet.Repetitions.Required, noFieldID)}, noFieldID)
	if err != nil {
		return nil, err
	}
	footer, err := metadata.NewFileMetadataBuilder(schema.NewSchema(root), parquet.NewWriterProperties(), keyValues).Finish()
	if err != nil {
		return nil, err
	}
	raw := footer.FileMetaData
	raw.Schema = raw.Schema[:1]
	raw.Schema[0].NumChildren = new(int32(len(fields)))
	leaves := 0
	for _, field := range fields {
		for _, element := range field.file.footer.FileMetaData.Schema[field.elements.from:field.elements.to] {
			copied := *element
			if copied.LogicalType != nil && copied.LogicalType.CountSetFieldsLogicalType() == 0 {
				copied.LogicalType = nil // Newer than the library, which could not keep it.
			}
			raw.Schema = append(raw.Schema, &copied)
		}
		leaves += field.leaves.to - field.leaves.from
	}
	raw.ColumnOrders = slices.Repeat(raw.ColumnOrders[:1], leaves)
	return footer, nil
}

func (t *Table) keyValues(fields []*parquetField) (metadata.KeyValueMetadata, error) {
	current := t.currentMetadata()
	keys, values := slices.Clone(current.Keys()), slices.Clone(current.Values())
	declared := make([]arrow.Field, len(fields))
	needed, possible := t.parquet == nil || t.parquet.declares, true
	for i, field := range fields {
		declared[i] = field.field
		_, factor := field.field.Type.(*arrow.DictionaryType)
		needed, possible = needed || factor, possible && field.field.Type != nil
	}
	if needed && possible {
		encoded, err := encodeArrowSchema(arrow.NewSchema(declared, &current))
		if err != nil {
			return nil, err
		}
		keys, values = append(keys, arrowSchemaKey), append(values, encoded)
	}
	keyValues := metadata.NewKeyValueMetadata()
	for i, key := range keys {
		// Append insists on UTF-8, which not every writer does.
		if err := keyValues.Append("", ""); err != nil {
			return nil, err
		}
		keyValues[i].Key, keyValues[i].Value = key, &values[i]
	}
	return keyValues, nil
}

// splicer copies column chunks to a file and records them in its footer.
type splicer struct {
	w      io.Writer
	footer *metadata.FileMetaData
	nodes  []schema.Node
	offset int64
}

func (s *splicer) startGroup(like *parquetFile, group int) {
	started := *like.footer.RowGroups[like.groups[group]]
	started.Columns, started.SortingColumns, started.Ordinal = nil, nil, nil
	started.FileOffset, started.TotalCompressedSize, started.TotalByteSize = new(s.offset), new(int64), 0
	s.footer.RowGroups = append(s.footer.RowGroups, &started)
}

func (s *splicer) copyChunk(from *parquetFile, group, leaf int) error {
	chunk := *from.footer.RowGroups[from.groups[group]].Columns[leaf]
	start, hasDictionary, err := from.chunkStart(from.groups[group], leaf)
	if err := cmp.Or(err, from.checkPages(from.groups[group], leaf)); err != nil {
		return err
	}
	pages := *chunk.MetaData
	if _, err := io.CopyN(s.w, io.NewSectionReader(from.content, start, pages.TotalCompressedSize), pages.TotalCompressedSize); err != nil {
		return fmt.Errorf("copying a column: %w", err)
	}

	pages.DataPageOffset = s.offset + max(pages.DataPageOffset-start, 0)
	if pages.DictionaryPageOffset = nil; hasDictionary {
		pages.DictionaryPageOffset = new(s.offset)
	}
	// Page indexes and Bloom filters lie outside the chunk and are left behind.
	pages.IndexPageOffset, pages.BloomFilterOffset, pages.BloomFilterLength = nil, nil, nil
	chunk.OffsetIndexOffset, chunk.OffsetIndexLength, chunk.ColumnIndexOffset, chunk.ColumnIndexLength = nil, nil, nil, nil
	if !from.soundStatistics(group, leaf) {
		pages.Statistics = nil
	}
	chunk.FileOffset, chunk.MetaData = s.offset, &pages

	current := s.footer.RowGroups[len(s.footer.RowGroups)-1]
	current.Columns = append(current.Columns, &chunk)
	current.TotalByteSize += pages.TotalUncompressedSize
	*current.TotalCompressedSize += pages.TotalCompressedSize
	s.offset += pages.TotalCompressedSize
	return nil
}

// soundStatistics reports whether a chunk's minimum and maximum still hold under
// our footer. Readers know which writers to distrust, but ours would vouch for them.
func (f *parquetFile) soundStatistics(group, leaf int) bool {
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
