package arrowio

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// readCSV splits the file into columns of text. Each gets its type when it is
// first used, from all of its cells.
func readCSV(ctx context.Context, content readerAt) (*Table, error) {
	text, err := plainText(content)
	if err != nil {
		return nil, err
	}
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma = separatorOf(text)
	reader.TrimLeadingSpace = reader.Comma != '\t'
	reader.FieldsPerRecord = -1
	header, err := reader.Read()
	if errors.Is(err, io.EOF) {
		return nil, errors.New("it is empty; a CSV file needs a line of column names")
	} else if err != nil {
		return nil, explainCSV(err)
	}
	columns, rows, err := readCells(ctx, reader, text, len(header))
	if err != nil {
		return nil, err
	}
	entries := make([]*entry, len(header))
	for i, name := range header {
		e := &entry{read: columns[i].array, cells: &columns[i]}
		// R and pandas leave the name of their row-number column empty.
		if e.field.Name = strings.TrimSpace(name); e.field.Name == "" {
			e.field.Name = fmt.Sprintf("column_%d", i+1)
		}
		e.field.Nullable = true
		entries[i] = e
	}
	return newTable("", rows, entries)
}

func readCells(ctx context.Context, reader *csv.Reader, text []byte, width int) ([]cells, int, error) {
	columns := make([]cells, width)
	reader.ReuseRecord = true
	for rows := 0; ; {
		if rows%rowsPerBatch == 0 && ctx.Err() != nil {
			return nil, 0, ctx.Err()
		}
		start := reader.InputOffset()
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return columns, rows, nil
		} else if err != nil {
			return nil, 0, explainCSV(err)
		}
		if width == 1 {
			// The reader skips empty lines, which here are missing values.
			skipped := text[start : len(text)-len(bytes.TrimLeft(text[start:], "\r\n"))]
			for range bytes.Count(skipped, []byte("\n")) {
				columns[0].add("")
				rows++
			}
		} else if !slices.ContainsFunc(record, func(cell string) bool { return strings.TrimSpace(cell) != "" }) && len(record) != width {
			continue
		}
		if len(record) != width {
			line, _ := reader.FieldPos(0)
			return nil, 0, fmt.Errorf("line %d has %d cells but the first line has %d; remove any title above the column names, and quote cells that contain %q",
				line, len(record), width, reader.Comma)
		}
		for i, cell := range record {
			columns[i].add(cell)
		}
		rows++
	}
}

func explainCSV(err error) error {
	if problem, ok := errors.AsType[*csv.ParseError](err); ok {
		return fmt.Errorf(`line %d: %w; put the whole cell in quotes and write each " inside it twice`, problem.StartLine, problem.Err)
	}
	return err
}
