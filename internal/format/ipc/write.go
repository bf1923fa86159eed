package ipc

import (
	"context"
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

type batchWriter interface {
	Write(arrow.RecordBatch) error
	Close() error
}

func writeFile(ctx context.Context, w io.Writer, t *table.Table, _ format.WriteOptions) error {
	whole, err := batchOf(ctx, t)
	if err != nil {
		return err
	}
	writer, err := ipc.NewFileWriter(w, ipc.WithSchema(whole.Schema()))
	if err != nil {
		return err
	}
	return writeSlices(ctx, writer, whole)
}

func writeStream(ctx context.Context, w io.Writer, t *table.Table, _ format.WriteOptions) error {
	whole, err := batchOf(ctx, t)
	if err != nil {
		return err
	}
	return writeSlices(ctx, ipc.NewWriter(w, ipc.WithSchema(whole.Schema())), whole)
}

// batchOf returns the whole table as one record batch.
func batchOf(ctx context.Context, t *table.Table) (arrow.RecordBatch, error) {
	columns, err := t.Arrays(ctx)
	if err != nil {
		return nil, err
	}
	fields := make([]arrow.Field, len(columns))
	for i, e := range t.Entries() {
		fields[i] = e.Field()
		fields[i].Type = columns[i].DataType()
	}
	schema := arrow.NewSchema(fields, new(t.Metadata()))
	return array.NewRecordBatch(schema, columns, int64(t.Rows())), nil
}

func writeSlices(ctx context.Context, writer batchWriter, whole arrow.RecordBatch) error {
	rows := whole.NumRows()
	for from := int64(0); from < rows; from += format.RowsPerGroup {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := writer.Write(whole.NewSlice(from, min(from+format.RowsPerGroup, rows))); err != nil {
			return err
		}
	}
	return writer.Close()
}
