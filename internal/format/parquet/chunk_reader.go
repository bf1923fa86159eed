package parquet

import (
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/internal/table/arrays"
)

// openChunk returns the reader of the field in one row group.
func (f *storedField) openChunk(group int) (file.ColumnChunkReader, error) {
	rowGroup := f.file.reader.RowGroup(group)
	if !f.hasNarrowDeltas(group) {
		return rowGroup.Column(f.leaves.from)
	}
	pages, err := rowGroup.GetColumnPageReader(f.leaves.from)
	if err != nil {
		return nil, err
	}
	narrow := f.file.footer.Schema.Column(f.leaves.from)
	node := schema.NewInt64Node(f.node.Name(), f.node.RepetitionType(), noFieldID)
	column := schema.NewColumn(node, narrow.MaxDefinitionLevel(), narrow.MaxRepetitionLevel())
	//nolint:staticcheck // Nothing else reads pages as another type. It is given the pool that the file itself uses.
	wide := file.NewColumnReader(column, pages, arrays.Allocator, f.file.reader.BufferPool())
	return &narrowDeltas{Int64ColumnChunkReader: wide.(*file.Int64ColumnChunkReader)}, nil
}

// hasNarrowDeltas reports whether a chunk is of 32-bit integers, all stored as differences.
func (f *storedField) hasNarrowDeltas(group int) bool {
	chunk := f.file.footer.RowGroups[group].Columns[f.leaves.from].MetaData
	deltas := false
	for _, encoding := range chunk.Encodings {
		switch parquet.Encoding(encoding) {
		case parquet.Encodings.DeltaBinaryPacked:
			deltas = true
		case parquet.Encodings.RLE: // Of the definition levels.
		default:
			return false
		}
	}
	return deltas && f.node.(*schema.PrimitiveNode).PhysicalType() == parquet.Types.Int32
}

// narrowDeltas sums the differences of 32-bit integers in 64 bits. DuckDB stores them so, where the
// format has them wrap around and the library insists on it. The low 32 bits are the same either way.
type narrowDeltas struct {
	*file.Int64ColumnChunkReader
	wide []int64
}

// ReadBatchInPage makes it a batchReader of int32.
func (r *narrowDeltas) ReadBatchInPage(size int64, values []int32, definitions, repetitions []int16) (int64, int, error) {
	if len(r.wide) < len(values) {
		r.wide = make([]int64, len(values))
	}
	read, present, err := r.Int64ColumnChunkReader.ReadBatchInPage(size, r.wide, definitions, repetitions)
	for i, value := range r.wide[:present] {
		values[i] = int32(value)
	}
	return read, present, err
}
