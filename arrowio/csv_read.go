package arrowio

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/mi/mi/internal/text"
)

var usualMissing = []string{"NA", ".", "NaN", "nan", "NULL", "null", "#N/A"}

// csvFile is a text file being split into columns. Each gets its type when it is first used,
// from all of its cells.
type csvFile struct {
	csvLayout
	missing     []string
	content     []byte // from the header on
	names       []string
	columns     []cells
	rows, blank int
}

func (o ReadOptions) readCSV(ctx context.Context, content readerAt) (*Table, error) {
	plain, assumed, err := o.plainText(content)
	if err == nil {
		plain, err = tidy(plain)
	}
	if err != nil {
		return nil, err
	}
	f := &csvFile{missing: o.Missing}
	if f.csvLayout, err = o.layoutOf(plain); err != nil {
		return nil, err
	}
	if f.content = fromLine(plain, f.header); f.missing == nil {
		f.missing = usualMissing
	}
	if err := f.split(ctx); err != nil {
		return nil, err
	}
	f.readNumbers(o.Decimal)
	table, err := newTable("", f.rows, f.entries())
	if err != nil {
		return nil, err
	}
	if assumed {
		table.warnings = append(table.warnings, "it is not UTF-8, and was read as Windows-1252; if its letters look wrong, give --encoding")
	}
	if f.titled {
		table.warnings = append(table.warnings, fmt.Sprintf("its column names were taken from line %d, and what is above as a title; if not, give --header-line", f.header))
	}
	if f.blank > 0 {
		table.warnings = append(table.warnings, fmt.Sprintf("%d row(s) with every cell empty were skipped; to keep such a row, put NA in a cell", f.blank))
	}
	if f.endsInTotal() {
		table.warnings = append(table.warnings, "its last row looks like a total, but was read as data; if it is one, delete it")
	}
	return table, nil
}

var totalWord = regexp.MustCompile(`(?i)^((grand )?totals?|sum):?$`)

// endsInTotal looks for such a word that is in the last row, and nowhere above it.
func (f *csvFile) endsInTotal() bool {
	return f.rows > 1 && slices.ContainsFunc(f.columns, func(c cells) bool {
		above, last := c.text[:c.ends[f.rows-2]], c.text[c.ends[f.rows-2]:]
		return totalWord.Match(last) && !bytes.Contains(above, last)
	})
}

func (f *csvFile) entries() (entries []*entry) {
	for i, name := range f.names {
		e := &entry{read: f.columns[i].array, cells: &f.columns[i]}
		e.field.Name, e.field.Nullable = text.Unguard(strings.TrimSpace(name)), true
		if e.field.Name == "" && len(f.columns[i].text) == 0 { // A spreadsheet's margin.
			continue
		} else if e.field.Name == "" { // R and pandas do not name their row numbers.
			e.field.Name = fmt.Sprintf("column_%d", i+1)
		}
		entries = append(entries, e)
	}
	return entries
}

func (f *csvFile) split(ctx context.Context) (err error) {
	reader := newCSVReader(f.content, f.separator)
	for allBlank(f.names) {
		if first := bytes.IndexByte(f.content[reader.InputOffset():], '\n'); bytes.Count(f.content[reader.InputOffset():][:max(first, 0)], []byte{byte(f.separator)}) > 2*mostColumns {
			return errTooManyColumns
		}
		if f.names, err = reader.Read(); errors.Is(err, io.EOF) {
			return errors.New("it is empty; a CSV file needs a line of column names")
		} else if err != nil {
			return f.explain(err)
		}
	}
	if len(f.names) > mostColumns {
		return errTooManyColumns
	}
	f.columns, reader.ReuseRecord = make([]cells, len(f.names)), true
	for {
		if f.rows%rowsPerBatch == 0 && ctx.Err() != nil {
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
func (f *csvFile) take(reader *csv.Reader, record []string) error {
	width := len(f.names)
	switch common := min(width, len(record)); {
	case width > 1 && allBlank(record):
		if len(record) == width {
			f.blank++
		}
	case !allBlank(record[common:]) || !allBlank(f.names[common:]):
		line, _ := reader.FieldPos(0)
		return fmt.Errorf("line %d has %d cells but the line of names has %d; quote cells that contain %q and remove any notes, or give --header-line or --separator",
			line+f.header-1, len(record), width, f.separator)
	default:
		f.addRow(record[:common])
	}
	return nil
}

func (f *csvFile) addRow(record []string) {
	for i := range f.columns {
		cell := ""
		if i < len(record) {
			cell = strings.TrimSpace(record[i])
		}
		if slices.Contains(f.missing, cell) {
			cell = ""
		}
		f.columns[i].add(text.Unguard(cell))
	}
	f.rows++
}

func (f *csvFile) explain(err error) error {
	if problem, ok := errors.AsType[*csv.ParseError](err); ok {
		return fmt.Errorf(`line %d: %w; put the whole cell in quotes and write each " inside it twice`, problem.StartLine+f.header-1, problem.Err)
	}
	return err
}
