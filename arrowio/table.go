// Package arrowio holds tables of named, typed, nullable columns, and reads and
// writes them as Parquet, Arrow IPC, CSV, Stata, SPSS, Excel and R files. It reads
// SAS files and IPUMS extracts too.
//
// A column is decoded when it is first asked for. The others are carried from
// the file that was opened to the file that is written; between Parquet files
// they are copied as encoded bytes.
package arrowio

import (
	"context"
	"errors"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
)

// Table is an immutable set of columns of one length, safe for concurrent use. One that is
// derived from others can be used for as long as they are open.
type Table table.Table

// Table and Column are defined types, not aliases, so that they have none of the methods that the
// formats use. A pointer converts either way at no cost.
func (t *Table) inner() *table.Table { return (*table.Table)(t) }

func outerTable(t *table.Table, err error) (*Table, error) {
	return (*Table)(t), coded(fault.InvalidData, err)
}

// coded gives an error a code if it has none, unless it is a cancellation.
func coded(code fault.Code, err error) error {
	if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return fault.Default(code, err)
}

// NewTable returns a table of columns held in memory.
func NewTable(columns ...*Column) (*Table, error) {
	return outerTable(table.New(innerColumns(columns)...))
}

// FromChunks returns a table of so many rows, whose chunks are made when they are asked for.
// They must have the same columns. Writing it as Parquet holds only a few at a time, and
// asking for a column joins it from all.
func FromChunks(rows, chunks int, chunk func(i int) (*Table, error)) (*Table, error) {
	return outerTable(table.FromChunks(rows, chunks, func(i int) (*table.Table, error) {
		part, err := chunk(i)
		return part.inner(), err
	}))
}

// Stack returns the rows of tables that have the same columns, one table after another.
// A column that some store as integers and others as floats becomes floats.
func Stack(tables ...*Table) (*Table, error) {
	inner := make([]*table.Table, len(tables))
	for i, t := range tables {
		inner[i] = t.inner()
	}
	return outerTable(table.Stack(inner...))
}

// Source names the table in messages: its path, if it was read from a file.
func (t *Table) Source() string { return t.inner().Source() }

// Warnings says what had to be assumed to read the file.
func (t *Table) Warnings() []string { return t.inner().Warnings() }

// Rows returns the number of rows.
func (t *Table) Rows() int { return t.inner().Rows() }

// Names returns the column names in order.
func (t *Table) Names() []string { return t.inner().Names() }

// Has reports whether the table has a column of that name.
func (t *Table) Has(name string) bool { return t.inner().Has(name) }

// Require returns an error for the first name that is not a column, suggesting
// the nearest that is. It decodes nothing.
func (t *Table) Require(names ...string) error { return t.inner().Require(names...) }

// Column returns the named column, decoding it on first use.
func (t *Table) Column(name string) (*Column, error) {
	column, err := t.inner().Column(name)
	return (*Column)(column), coded(fault.CannotRead, err)
}

// Load decodes the named columns side by side. Zero threads means every core.
func (t *Table) Load(ctx context.Context, threads int, names ...string) error {
	return coded(fault.CannotRead, t.inner().Load(ctx, threads, names...))
}

// With returns a table in which the given columns replace those of the same
// name; the rest are appended. It can be used for as long as t is open.
func (t *Table) With(columns ...*Column) (*Table, error) {
	return outerTable(t.inner().With(innerColumns(columns)...))
}

// Select returns the named columns in that order.
func (t *Table) Select(names ...string) (*Table, error) {
	return outerTable(t.inner().Select(names...))
}

// Without returns the table less any of the named columns that it has.
func (t *Table) Without(names ...string) *Table { return (*Table)(t.inner().Without(names...)) }

// Beside returns the table with the columns of another, of the same length, in place of or after its own.
func (t *Table) Beside(other *Table) (*Table, error) {
	return outerTable(t.inner().Beside(other.inner()))
}

// Take returns the given rows, with nulls for a negative one.
func (t *Table) Take(rows []int32) (*Table, error) { return outerTable(t.inner().Take(rows)) }

// Chunks returns the number of runs of rows that the table can be read in: the row groups of
// Parquet files that were opened, and otherwise 1, as it is for a table with other columns or rows.
func (t *Table) Chunks() int { return t.inner().Chunks() }

// Chunk returns one of those runs of rows, from 0. Nothing that it decodes is kept by the table.
func (t *Table) Chunk(i int) (*Table, error) { return outerTable(t.inner().Chunk(i)) }

// Close releases the file behind a table that Open returned. Columns of a Parquet file that were not read
// before cannot be read after. Those of other files can, except on Windows if the file is over 4 MB.
func (t *Table) Close() error { return coded(fault.CannotRead, t.inner().Close()) }
