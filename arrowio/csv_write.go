package arrowio

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/internal/text"
)

func (t *Table) writeCSV(ctx context.Context, w io.Writer, separator rune, options SaveOptions) error {
	arrays, err := t.arrays(ctx)
	if err != nil {
		return err
	}
	printers := make([]func(int) string, len(arrays))
	for i, values := range arrays {
		if printers[i] = printerOf(values); printers[i] == nil {
			return t.columnError(t.entries[i], errors.New("CSV cannot hold nested values; write Parquet or Arrow"))
		}
	}
	writer := csv.NewWriter(w)
	writer.Comma = separator
	record, guard := t.Names(), text.Guard
	if options.RawText {
		guard = strings.Clone
	}
	for i, values := range arrays {
		if plain := printers[i]; !arrow.IsFloating(values.DataType().ID()) {
			printers[i] = func(row int) string { return guard(plain(row)) }
		}
		record[i] = guard(record[i])
	}
	if err := writer.Write(record); err != nil {
		return err
	}
	for row := range t.rows {
		if row%rowsPerBatch == 0 && ctx.Err() != nil {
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
func printerOf(values arrow.Array) func(int) string {
	id := values.DataType().ID()
	printer := values.ValueStr
	if factor, ok := values.(*array.Dictionary); ok {
		label := printerOf(factor.Dictionary())
		if label == nil {
			return nil
		}
		printer = func(i int) string { return label(factor.GetValueIndex(i)) }
	} else if arrow.IsNested(id) {
		return nil
	} else if arrow.IsFloating(id) || id == arrow.NULL {
		column := columnOf(arrow.Field{}, values)
		printer = func(i int) string {
			number := column.Label(column.values[i])
			if number != "" && !strings.ContainsAny(number, ".eI") {
				number += ".0" // So that the column reads back as floats.
			}
			return number
		}
	} else if column := columnOf(arrow.Field{}, values); column.typ == Category {
		printer = func(i int) string { return column.Label(column.values[i]) }
	}
	return func(i int) string {
		if values.IsNull(i) {
			return ""
		}
		return printer(i)
	}
}
