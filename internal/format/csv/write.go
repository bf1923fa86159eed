package csv

import (
	"cmp"
	"context"
	"encoding/csv"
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
	guard := text.Guard
	if options.RawText {
		guard = strings.Clone
	}
	for i, values := range columns {
		if !arrow.IsFloating(values.DataType().ID()) {
			plain := printers[i]
			printers[i] = func(row int) string { return guard(plain(row)) }
		}
		record[i] = guard(record[i])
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
