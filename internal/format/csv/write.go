package csv

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

func writerWith(separator rune) func(context.Context, io.Writer, *table.Table, format.WriteOptions) error {
	return func(ctx context.Context, w io.Writer, t *table.Table, options format.WriteOptions) error {
		return write(ctx, w, t, separator, options)
	}
}

var errNested = fault.New(fault.Unsupported, "", "CSV cannot hold nested values; write Parquet or Arrow")

func write(ctx context.Context, w io.Writer, t *table.Table, separator rune, options format.WriteOptions) error {
	columns, err := t.Arrays(ctx)
	if err != nil {
		return err
	}
	options.Losses.AddAllLabels(t, columns)
	printers := make([]func(int) string, len(columns))
	for i, values := range columns {
		layout, _ := t.Entries()[i].Field().Metadata.GetValue(table.TextLayoutKey)
		if printers[i] = printerOf(values, layout); printers[i] == nil {
			return t.ColumnError(t.Entries()[i], errNested)
		}
	}
	writer := csv.NewWriter(w)
	writer.Comma = separator
	record := t.Names()
	if !options.RawText {
		for i, plain := range printers {
			record[i] = text.Guard(record[i])
			if !arrow.IsFloating(columns[i].DataType().ID()) {
				printers[i] = func(row int) string { return guardCell(plain(row)) }
			}
		}
	}
	if err := writer.Write(record); err != nil {
		return err
	}
	for row := range t.Rows() {
		if row%format.RowsPerBatch == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		for i, printer := range printers {
			record[i] = cmp.Or(printer(row), options.Missing)
		}
		if !slices.ContainsFunc(record, func(cell string) bool { return cell != "" }) {
			record[0] = "NA" // Readers skip a blank row.
		}
		if err := writer.Write(record); err != nil {
			return err
		}
	}
	writer.Flush()
	return writer.Error()
}

// printerOf returns each cell's text, empty if it is missing, or nil for a nested array.
func printerOf(values arrow.Array, layout string) func(int) string {
	if extension, ok := values.(array.ExtensionArray); ok && isUUID(extension.Storage()) {
		values = extension.Storage()
	}
	id := values.DataType().ID()
	printer := values.ValueStr
	if factor, ok := values.(*array.Dictionary); ok {
		label := printerOf(factor.Dictionary(), layout)
		if label == nil {
			return nil
		}
		printer = func(i int) string { return label(factor.GetValueIndex(i)) }
	} else if arrow.IsNested(id) {
		return nil
	} else if isUUID(values) {
		printer = func(i int) string {
			b := values.(*array.FixedSizeBinary).Value(i)
			return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	} else if times := timePrinter(values, layout); times != nil {
		printer = times
	} else if arrow.IsFloating(id) || id == arrow.NULL {
		column := table.ColumnOf(arrow.Field{}, values)
		printer = func(i int) string {
			number := column.Label(column.Values()[i])
			if number != "" && !strings.ContainsAny(number, ".eI") {
				number += ".0" // So that the column reads back as floats.
			}
			return number
		}
	} else if column := table.ColumnOf(arrow.Field{}, values); column.Type() == table.Category {
		printer = func(i int) string { return column.Label(column.Values()[i]) }
	}
	return func(i int) string {
		if values.IsNull(i) {
			return ""
		}
		return printer(i)
	}
}

// isUUID goes by the width alone, since not every file marks its UUIDs as such.
func isUUID(values arrow.Array) bool {
	return arrow.TypeEqual(values.DataType(), &arrow.FixedSizeBinaryType{ByteWidth: 16})
}
