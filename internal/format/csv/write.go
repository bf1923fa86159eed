package csv

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/parallel"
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

func write(ctx context.Context, out io.Writer, t *table.Table, separator rune, options format.WriteOptions) error {
	columns, err := t.Arrays(ctx)
	if err != nil {
		return err
	}
	options.Losses.AddAllLabels(t, columns)
	w := rowWriter{separator: byte(separator), missing: options.Missing, guard: !options.RawText}
	for i, values := range columns {
		layout, _ := t.Entries()[i].Field().Metadata.GetValue(table.TextLayoutKey)
		appendCell := w.appenderOf(values, layout)
		if appendCell == nil {
			return t.ColumnError(t.Entries()[i], errNested)
		}
		w.columns = append(w.columns, appendCell)
	}
	if _, err := out.Write(w.header(t.Names())); err != nil {
		return err
	}
	return w.writeRows(ctx, out, t.Rows())
}

// appender appends a row's cell to a line, or nothing if it is missing.
type appender func(line []byte, row int) []byte

type rowWriter struct {
	separator byte
	missing   string
	guard     bool
	columns   []appender
}

func (w *rowWriter) header(names []string) (line []byte) {
	for i, name := range names {
		if i > 0 {
			line = append(line, w.separator)
		}
		if w.guard {
			name = text.Guard(name)
		}
		line = w.appendText(line, name)
	}
	return append(line, '\n')
}

// writeRows formats a block of rows on each core, and writes the blocks in order.
func (w *rowWriter) writeRows(ctx context.Context, out io.Writer, rows int) error {
	const cellsPerBlock = 1 << 17
	perBlock := max(cellsPerBlock/max(len(w.columns), 1), 1)
	blocks := (rows + perBlock - 1) / perBlock
	buffers := make([][]byte, parallel.Workers(0, blocks))
	formatBlock := func(block int) ([]byte, error) {
		lines := buffers[block%len(buffers)][:0]
		for row := block * perBlock; row < min((block+1)*perBlock, rows); row++ {
			lines = w.appendRow(lines, row)
		}
		buffers[block%len(buffers)] = lines
		return lines, nil
	}
	return parallel.Fold(ctx, len(buffers), blocks, formatBlock, func(lines []byte) error {
		_, err := out.Write(lines)
		return err
	})
}

func (w *rowWriter) appendRow(lines []byte, row int) []byte {
	start := len(lines)
	for i, appendCell := range w.columns {
		if i > 0 {
			lines = append(lines, w.separator)
		}
		before := len(lines)
		lines = appendCell(lines, row)
		if len(lines) == before {
			lines = w.appendText(lines, w.missing)
		}
	}
	if len(lines)-start == len(w.columns)-1 { // Readers skip a row of separators alone.
		lines = slices.Insert(lines, start, 'N', 'A')
	}
	return append(lines, '\n')
}

// appendText quotes the cells that package csv would.
func (w *rowWriter) appendText(line []byte, cell string) []byte {
	first, _ := utf8.DecodeRuneInString(cell)
	if !unicode.IsSpace(first) && cell != `\.` && !needsQuotes(cell, w.separator) {
		return append(line, cell...)
	}
	line = append(line, '"')
	line = append(line, strings.ReplaceAll(cell, `"`, `""`)...)
	return append(line, '"')
}

func needsQuotes(cell string, separator byte) bool {
	return strings.ContainsFunc(cell, func(r rune) bool {
		return r == '"' || r == '\r' || r == '\n' || r == rune(separator)
	})
}

// appenderOf is nil for a nested array. The usual numbers need no string, guard or quotes.
func (w *rowWriter) appenderOf(values arrow.Array, layout string) appender {
	switch numbers := values.(type) {
	case *array.Float64:
		return func(line []byte, row int) []byte {
			if numbers.IsNull(row) {
				return line
			}
			return appendFloat(line, numbers.Value(row))
		}
	case *array.Int64:
		return func(line []byte, row int) []byte {
			if numbers.IsNull(row) {
				return line
			}
			return strconv.AppendInt(line, numbers.Value(row), 10)
		}
	}
	printer := printerOf(values, layout)
	if printer == nil {
		return nil
	} else if w.guard && !arrow.IsFloating(values.DataType().ID()) {
		return func(line []byte, row int) []byte { return w.appendText(line, guardCell(printer(row))) }
	}
	return func(line []byte, row int) []byte { return w.appendText(line, printer(row)) }
}

// appendFloat spells a float64 as printerOf does.
func appendFloat(line []byte, value float64) []byte {
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return line
	case size != 0 && (size < 1e-5 || size >= 1e21):
		return strconv.AppendFloat(line, value, 'e', -1, 64)
	case value == math.Trunc(value):
		return append(strconv.AppendFloat(line, value, 'f', -1, 64), ".0"...)
	}
	return strconv.AppendFloat(line, value, 'f', -1, 64)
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
