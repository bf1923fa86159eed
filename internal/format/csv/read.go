package csv

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// textFile is a text file being split into columns. Each gets its type when it is first used,
// from all of its cells.
type textFile struct {
	layout
	missing   []string
	content   []byte // from the header on
	names     []string
	columns   []table.Cells
	ambiguous map[int]error // by column: why its numbers cannot be read
	rows      int
	blank     int // rows that were skipped
}

func read(ctx context.Context, in format.Input) (*table.Table, error) {
	plain, assumed, err := plainText(in.Content, in.Options.Encoding)
	if err != nil {
		return nil, err
	}
	if plain, err = tidy(plain); err != nil {
		return nil, err
	}
	f := &textFile{missing: in.Options.MissingWords(), ambiguous: map[int]error{}}
	if f.layout, err = layoutOf(plain, in.Options); err != nil {
		return nil, err
	}
	f.content = fromLine(plain, f.header)
	if err := f.split(ctx); err != nil {
		return nil, err
	}
	f.readNumbers(in.Options.Decimal)
	warnings := slices.Concat(f.warnings(assumed), f.readDates(in.Options.DateOrder))
	return table.Assemble(table.Parts{Source: in.Path, Rows: f.rows, Entries: f.entries(), Warnings: warnings})
}

func (f *textFile) warnings(assumedEncoding bool) (warnings []string) {
	if assumedEncoding {
		warnings = append(warnings, format.AssumedEncoding)
	}
	if f.titled {
		warnings = append(warnings, fmt.Sprintf(
			"its column names were taken from line %d, and what is above as a title; if not, give --header-line",
			f.header))
	}
	if f.blank > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"%d row(s) with every cell empty were skipped; to keep such a row, put NA in a cell", f.blank))
	}
	if f.rows > 1 && slices.ContainsFunc(f.columns, format.EndsInTotal) {
		warnings = append(warnings, format.TotalRow)
	}
	return warnings
}

func (f *textFile) entries() (entries []*table.Entry) {
	for i, name := range f.names {
		name = text.Unguard(strings.TrimSpace(name))
		if name == "" && len(f.columns[i].Bytes()) == 0 { // A spreadsheet's margin.
			continue
		} else if name == "" { // R and pandas do not name their row numbers.
			name = fmt.Sprintf("column_%d", i+1)
		}
		if err := f.ambiguous[i]; err != nil {
			refuse := func() (arrow.Array, error) { return nil, err }
			entries = append(entries, table.NewEntry(arrow.Field{Name: name, Nullable: true}, refuse))
		} else {
			entries = append(entries, table.TextEntry(name, &f.columns[i]))
		}
	}
	return entries
}

// readNames takes the first record that is not blank.
func (f *textFile) readNames(reader *csv.Reader) (err error) {
	for allBlank(f.names) {
		// The line is measured first, since parsing a vast one would take a vast amount of memory.
		rest := f.content[reader.InputOffset():]
		line := rest[:max(bytes.IndexByte(rest, '\n'), 0)]
		if bytes.Count(line, []byte{byte(f.separator)}) > 2*table.MostColumns {
			return table.ErrTooManyColumns
		}
		if f.names, err = reader.Read(); errors.Is(err, io.EOF) {
			return errors.New("it is empty; a CSV file needs a line of column names")
		} else if err != nil {
			return f.explain(err)
		}
	}
	if len(f.names) > table.MostColumns {
		return table.ErrTooManyColumns
	}
	return nil
}

// split deals each record's cells out to the columns.
func (f *textFile) split(ctx context.Context) error {
	reader := newReader(f.content, f.separator)
	if err := f.readNames(reader); err != nil {
		return err
	}
	f.columns = make([]table.Cells, len(f.names))
	reader.ReuseRecord = true
	for {
		if f.rows%format.RowsPerBatch == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		rest := f.content[reader.InputOffset():]
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return f.explain(err)
		}
		if len(f.names) == 1 { // The reader skips empty lines, which here are missing values.
			for range len(rest) - len(bytes.TrimLeft(rest, "\n")) {
				f.addRow(nil)
			}
		}
		if err := f.take(reader, record); err != nil {
			return err
		}
	}
}

// take allows a separator at the end of the rows alone, or of the names alone.
func (f *textFile) take(reader *csv.Reader, record []string) error {
	width := len(f.names)
	switch common := min(width, len(record)); {
	case width > 1 && allBlank(record):
		if len(record) == width {
			f.blank++
		}
	case !allBlank(record[common:]) || !allBlank(f.names[common:]):
		line, _ := reader.FieldPos(0)
		return fault.New(fault.CannotRead, headerLineOption,
			"line %d has %d cells but the line of names has %d; "+
				"quote cells that contain %q and remove any notes, or give %s or %s",
			line+f.header-1, len(record), width, f.separator, headerLineOption, separatorOption)
	default:
		f.addRow(record[:common])
	}
	return nil
}

func (f *textFile) addRow(record []string) {
	for i := range f.columns {
		cell := ""
		if i < len(record) {
			cell = strings.TrimSpace(record[i])
		}
		if slices.Contains(f.missing, cell) {
			cell = ""
		}
		f.columns[i].Add(unguardCell(cell))
	}
	f.rows++
}

func (f *textFile) explain(err error) error {
	if problem, ok := errors.AsType[*csv.ParseError](err); ok {
		return fmt.Errorf(`line %d: %w; put the whole cell in quotes and write each " inside it twice`,
			problem.StartLine+f.header-1, problem.Err)
	}
	return err
}
