package ipc

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

func readFile(ctx context.Context, in format.Input) (_ *table.Table, err error) {
	allocator := new(cappedAllocator)
	defer allocator.explain(&err)
	defer table.RecoverDamage(&err)
	content := in.Content
	reader, err := ipc.NewFileReader(content, ipc.WithAllocator(allocator), ipc.WithBodySizeLimit(content.Size()))
	if err != nil {
		return nil, table.Damaged(err)
	}
	return readBatches(ctx, in.Path, reader.Schema(), reader.Read)
}

func readStream(ctx context.Context, in format.Input) (_ *table.Table, err error) {
	allocator := new(cappedAllocator)
	defer allocator.explain(&err)
	defer table.RecoverDamage(&err)
	content := in.Content
	stream := &watchedReader{r: bufio.NewReader(content)}
	reader, err := ipc.NewReader(stream, ipc.WithAllocator(allocator),
		ipc.WithBodySizeLimit(content.Size()), ipc.WithMetadataSizeLimit(content.Size()))
	if err != nil {
		return nil, table.Damaged(err)
	}
	t, err := readBatches(ctx, in.Path, reader.Schema(), reader.Read)
	// The library takes a stream that stops short for one that has ended.
	if err == nil && stream.exhausted {
		return nil, fmt.Errorf("the Arrow stream stops after %d rows with no end marker, so it may be cut short; "+
			"copy it again, or have the program that writes it close its writer", t.Rows())
	}
	return t, err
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

func readBatches(
	ctx context.Context, path string, schema *arrow.Schema, next func() (arrow.RecordBatch, error),
) (*table.Table, error) {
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
			return nil, table.Damaged(err)
		}
		batch.Retain() // The reader releases it on the next call.
		rows += int(batch.NumRows())
		for i, column := range batch.Columns() {
			chunks[i] = append(chunks[i], column)
		}
	}
	entries := make([]*table.Entry, len(chunks))
	for i, field := range schema.Fields() {
		entries[i] = table.NewEntry(field, func() (arrow.Array, error) {
			return arrays.Concatenate(field.Type, chunks[i])
		})
	}
	return table.Assemble(table.Parts{Source: path, Rows: rows, Entries: entries, Metadata: schema.Metadata()})
}
