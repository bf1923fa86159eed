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

// tuning has the sizes in bytes that affect the speed of reading, and never its result.
type tuning struct {
	held         int64 // a file no larger is held in memory
	chunk        int   // small enough to stay in the processor's cache
	chunkPerCell int   // of a row, so that the chunks of a wide file still have many rows
}

func read(ctx context.Context, in format.Input) (*table.Table, error) {
	return readTuned(ctx, in, tuning{held: 1 << 22, chunk: 1 << 18, chunkPerCell: 1 << 9})
}

// readTuned takes the quickest way that the file allows: in chunks from the disk, in chunks from
// memory once it is decoded, or record by record. Only the last explains what is wrong with a file.
func readTuned(ctx context.Context, in format.Input, sizes tuning) (*table.Table, error) {
	if in.Content.Size() > sizes.held && text.MeansUTF8(in.Options.Encoding) {
		f, err := splitChunks(ctx, in.Content, in.Options, sizes)
		if err == nil {
			return f.table(ctx, in, false)
		} else if !errors.Is(err, errIrregular) {
			return nil, err
		}
	}
	plain, assumed, err := plainText(in.Content, in.Options.Encoding)
	if err != nil {
		return nil, err
	}
	f, err := splitChunks(ctx, bytes.NewReader(plain), in.Options, sizes)
	if errors.Is(err, errIrregular) {
		f, err = splitRecords(ctx, plain, in.Options)
	}
	if err != nil {
		return nil, err
	}
	return f.table(ctx, in, assumed)
}

// splitRecords is the plain twin of splitChunks, and defines how a file is read. It overwrites the text.
func splitRecords(ctx context.Context, plain []byte, o format.ReadOptions) (*textFile, error) {
	plain, err := tidy(plain)
	if err != nil {
		return nil, err
	}
	f, reader, err := readHeader(plain, o)
	if err != nil {
		return nil, err
	}
	f.columns = make([]table.Cells, len(f.names))
	if err := f.eachRow(ctx, reader, f.addRow); err != nil {
		return nil, err
	}
	f.readNumbers(o.Decimal)
	return f, nil
}

// readHeader returns a file with no rows yet, and the reader of its rows.
func readHeader(tidied []byte, o format.ReadOptions) (*textFile, *csv.Reader, error) {
	l, err := layoutOf(tidied, o)
	if err != nil {
		return nil, nil, err
	}
	f := &textFile{layout: l, missing: o.MissingWords(), content: fromLine(tidied, l.header), ambiguous: map[int]error{}}
	reader := newReader(f.content, f.separator)
	return f, reader, f.readNames(reader)
}

func (f *textFile) table(ctx context.Context, in format.Input, assumedEncoding bool) (*table.Table, error) {
	aboutDates, err := f.readDates(ctx, in.Options.DateOrder)
	if err != nil {
		return nil, err
	}
	f.content = nil // The columns outlive it.
	warnings := slices.Concat(f.warnings(assumedEncoding), aboutDates)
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
	if i := slices.IndexFunc(f.columns, headsNumbers); i >= 0 {
		warnings = append(warnings, fmt.Sprintf(
			"its first row looks like a second row of names or units, with %.40q above the numbers of %q, "+
				"but was read as data; if it is one, delete it, or give --header-line",
			f.columns[i].At(0), f.name(i)))
	}
	if slices.ContainsFunc(f.columns, format.EndsInTotal) {
		warnings = append(warnings, format.TotalRow)
	}
	return warnings
}

// headsNumbers reports whether a column's first cell is its only word, and has numbers below it.
func headsNumbers(c table.Cells) bool {
	if c.Len() == 0 || !isText(c.At(0)) || len(c.At(0)) == len(c.Bytes()) {
		return false
	}
	for row := 1; row < c.Len(); row++ {
		if isText(c.At(row)) {
			return false
		}
	}
	return true
}

// isText is false for a missing cell, a number, or a code made of digits.
func isText(cell []byte) bool {
	_, _, number := table.ParseNumber(string(cell))
	return !number && isWord(string(cell))
}

func (f *textFile) name(i int) string {
	if isBlank(f.names[i]) { // R and pandas do not name their row numbers.
		return fmt.Sprintf("column_%d", i+1)
	}
	return text.Unguard(strings.TrimSpace(f.names[i]))
}

func (f *textFile) entries() (entries []*table.Entry) {
	for i := range f.names {
		if isBlank(f.names[i]) && f.columns[i].IsEmpty() { // A spreadsheet's margin.
			continue
		}
		name := f.name(i)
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

// eachRow hands on the records that are rows of the table. One may lack cells that have no name.
func (f *textFile) eachRow(ctx context.Context, reader *csv.Reader, add func(record []string)) error {
	reader.ReuseRecord = true
	for records := 0; ; records++ {
		if records%format.RowsPerBatch == 0 && ctx.Err() != nil {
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
				add(nil)
			}
		}
		if err := f.take(reader, record, add); err != nil {
			return err
		}
	}
}

// take allows a separator at the end of the rows alone, or of the names alone.
func (f *textFile) take(reader *csv.Reader, record []string, add func(record []string)) error {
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
		add(record[:common])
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
