package arrowio

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
)

func readArrowFile(ctx context.Context, content readerAt) (*Table, error) {
	reader, err := ipc.NewFileReader(content, ipc.WithAllocator(allocator), ipc.WithBodySizeLimit(content.Size()))
	if err != nil {
		return nil, damaged(err)
	}
	return readBatches(ctx, reader.Schema(), reader.Read)
}

func readArrowStream(ctx context.Context, content readerAt) (*Table, error) {
	stream := &watchedReader{r: bufio.NewReader(content)}
	reader, err := ipc.NewReader(stream, ipc.WithAllocator(allocator),
		ipc.WithBodySizeLimit(content.Size()), ipc.WithMetadataSizeLimit(content.Size()))
	if err != nil {
		return nil, damaged(err)
	}
	table, err := readBatches(ctx, reader.Schema(), reader.Read)
	// The library takes a stream that stops short for one that has ended.
	if err == nil && stream.exhausted {
		return nil, damaged(errors.New("the stream has no end marker"))
	}
	return table, err
}

// watchedReader notes whether its reader was asked for more than it has.
type watchedReader struct {
	r         io.Reader
	exhausted bool
}

func (c *watchedReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.exhausted = c.exhausted || n == 0 && err != nil
	return n, err
}

func readBatches(ctx context.Context, schema *arrow.Schema, next func() (arrow.RecordBatch, error)) (*Table, error) {
	chunks := make([][]arrow.Array, schema.NumFields())
	rows := 0
	for {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		batch, err := next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, damaged(err)
		}
		batch.Retain() // The reader releases it on the next call.
		rows += int(batch.NumRows())
		for i, column := range batch.Columns() {
			chunks[i] = append(chunks[i], column)
		}
	}
	entries := make([]*entry, len(chunks))
	for i, field := range schema.Fields() {
		entries[i] = &entry{field: field, read: func() (arrow.Array, error) { return concatenate(field.Type, chunks[i]) }}
	}
	table, err := newTable("", rows, entries)
	if err != nil {
		return nil, err
	}
	table.metadata = schema.Metadata()
	return table, nil
}

func concatenate(storage arrow.DataType, chunks []arrow.Array) (arrow.Array, error) {
	switch len(chunks) {
	case 0:
		return array.NewBuilder(allocator, storage).NewArray(), nil
	case 1:
		return chunks[0], nil
	}
	return array.Concatenate(chunks, allocator)
}

// arrays returns every column's exact values.
func (t *Table) arrays(ctx context.Context) ([]arrow.Array, error) {
	arrays := make([]arrow.Array, len(t.entries))
	for i, e := range t.entries {
		err := ctx.Err()
		if err != nil {
			return nil, err
		}
		if arrays[i], err = e.array(); err != nil {
			return nil, t.columnError(e, err)
		}
	}
	return arrays, nil
}

type batchWriter interface {
	Write(arrow.RecordBatch) error
	Close() error
}

func (t *Table) writeArrow(ctx context.Context, w io.Writer, format Format) error {
	arrays, err := t.arrays(ctx)
	if err != nil {
		return err
	}
	fields := make([]arrow.Field, len(arrays))
	for i, e := range t.entries {
		fields[i] = e.field
		fields[i].Type = arrays[i].DataType()
	}
	metadata := t.currentMetadata()
	schema := arrow.NewSchema(fields, &metadata)
	var writer batchWriter
	if format == ArrowStream {
		writer = ipc.NewWriter(w, ipc.WithSchema(schema))
	} else if writer, err = ipc.NewFileWriter(w, ipc.WithSchema(schema)); err != nil {
		return err
	}
	whole := array.NewRecordBatch(schema, arrays, int64(t.rows))
	for from := 0; from < t.rows; from += rowsPerGroup {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := writer.Write(whole.NewSlice(int64(from), int64(min(from+rowsPerGroup, t.rows)))); err != nil {
			return err
		}
	}
	return writer.Close()
}
