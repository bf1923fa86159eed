// Package table holds named, typed, nullable columns. It knows no file format.
//
// A reader gives a [Table] an [Entry] for each column, which is not read until it is asked for.
// Models and estimands see an entry as a [Column] of float64. Writers see it as an Arrow array,
// which is exact, so a column that nothing computes on passes through unchanged.
package table

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/base/suggest"
)

// Table is an immutable set of columns of one length, safe for concurrent use. One that is
// derived from others can be used for as long as they are open.
//
// Its fields must stay unexported, since arrowio.Table has the same ones.
type Table struct {
	source   string
	rows     int
	entries  []*Entry
	index    map[string]int // of entries, by name
	metadata arrow.Metadata
	layout   Layout
	closer   io.Closer
	warnings []string
	chunks   int // 0 unless it can be read in pieces
	chunk    func(i int) (*Table, error)
}

// MostColumns is the limit on a table's width, which is Stata's.
const MostColumns = 120_000

// inMemory is the source of a table that no file is behind.
const inMemory = "the table"

// ErrTooManyColumns is for a table wider than MostColumns.
var ErrTooManyColumns = fmt.Errorf("it has more than the limit of %d columns; split it", MostColumns)

func newTable(source string, rows int, entries []*Entry) (*Table, error) {
	if rows > math.MaxInt32 {
		return nil, fmt.Errorf("it has %d rows, and the limit is %d; split it", rows, math.MaxInt32)
	}
	if len(entries) > MostColumns {
		return nil, ErrTooManyColumns
	}
	index := make(map[string]int, len(entries))
	for i, e := range entries {
		if first, taken := index[e.field.Name]; taken {
			return nil, fmt.Errorf("columns %d and %d are both named %q; rename one", first+1, i+1, e.field.Name)
		}
		index[e.field.Name] = i
	}
	return &Table{source: source, rows: rows, entries: entries, index: index}, nil
}

// New returns a table of columns held in memory.
func New(columns ...*Column) (*Table, error) {
	if len(columns) == 0 {
		return nil, errors.New("a table needs at least one column")
	}
	entries := make([]*Entry, len(columns))
	for i, column := range columns {
		if err := column.Check(columns[0].Len()); err != nil {
			return nil, err
		}
		entries[i] = &Entry{field: column.field, column: column}
	}
	return newTable(inMemory, columns[0].Len(), entries)
}

// Source names the table in messages: its path, if it was read from a file.
func (t *Table) Source() string { return t.source }

// Warnings says what had to be assumed to read the file.
func (t *Table) Warnings() []string { return t.warnings }

// Rows returns the number of rows.
func (t *Table) Rows() int { return t.rows }

// Names returns the column names in order.
func (t *Table) Names() []string {
	names := make([]string, len(t.entries))
	for i, e := range t.entries {
		names[i] = e.field.Name
	}
	return names
}

// Has reports whether the table has a column of that name.
func (t *Table) Has(name string) bool {
	_, ok := t.index[name]
	return ok
}

// Require returns an error for the first name that is not a column, suggesting
// the nearest that is. It decodes nothing.
func (t *Table) Require(names ...string) error {
	for _, name := range names {
		if !t.Has(name) {
			return fault.New(fault.UnknownColumn, "",
				"%s has no column %q; %s", t.source, name, suggest.Hint(name, t.Names()))
		}
	}
	return nil
}

// Column returns the named column, decoding it on first use.
func (t *Table) Column(name string) (*Column, error) {
	i, ok := t.index[name]
	if !ok {
		return nil, t.Require(name)
	}
	column, err := t.entries[i].decode()
	if err != nil {
		return nil, t.ColumnError(t.entries[i], err)
	}
	return column, nil
}

// Load decodes the named columns side by side. Zero threads means every core.
func (t *Table) Load(ctx context.Context, threads int, names ...string) error {
	if err := t.checkRoom(names); err != nil {
		return err
	}
	t.want(names)
	return parallel.For(ctx, threads, len(names), func(_, i int) error {
		_, err := t.Column(names[i])
		return err
	})
}

// checkRoom refuses columns that cannot fit in memory. It looks for repeated names only if they matter.
func (t *Table) checkRoom(names []string) error {
	bytes := func() float64 { return 8 * float64(t.rows) * float64(len(names)) }
	if bytes() <= float64(memory.Limit()) {
		return nil
	}
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	return memory.Require(bytes(), t.source+": holding these columns",
		"use fewer of them, as with mi convert %s, or a larger machine", "exclude")
}

// With returns a table in which the given columns replace those of the same
// name; the rest are appended. It can be used for as long as t is open.
func (t *Table) With(columns ...*Column) (*Table, error) {
	entries := make([]*Entry, len(columns))
	for i, column := range columns {
		if err := column.Check(t.rows); err != nil {
			return nil, err
		}
		entries[i] = &Entry{field: column.field, column: column}
	}
	return t.withEntries(entries)
}

func (t *Table) withEntries(entries []*Entry) (*Table, error) {
	derived := *t
	derived.closer = nil
	if len(entries) > 0 {
		derived.chunks, derived.chunk = 0, nil
	}
	derived.entries = slices.Clone(t.entries)
	for _, e := range entries {
		if i, ok := derived.index[e.field.Name]; ok {
			derived.entries[i] = e
			continue
		}
		if len(derived.entries) == len(t.entries) {
			derived.index = maps.Clone(t.index)
		}
		derived.index[e.field.Name] = len(derived.entries)
		derived.entries = append(derived.entries, e)
	}
	if len(derived.entries) > MostColumns {
		return nil, fmt.Errorf("%s with %d column(s) added: %w", t.source, len(derived.entries)-len(t.entries), ErrTooManyColumns)
	}
	return &derived, nil
}

// Close releases the file behind a table that was opened.
func (t *Table) Close() error {
	if t.closer == nil {
		return nil
	}
	return t.closer.Close()
}

// ColumnError says in which table and column an error arose.
func (t *Table) ColumnError(e *Entry, err error) error {
	return fmt.Errorf("%s: column %q: %w", t.source, e.field.Name, err)
}
