// Package arrowio holds tables of named, typed, nullable columns, and reads and
// writes them as Parquet, Arrow IPC, CSV and Stata files. It reads SAS transport files too.
//
// A column is decoded when it is first asked for. The others are carried from
// the file that was opened to the file that is written; between Parquet files
// they are copied as encoded bytes.
package arrowio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/memory"
	"github.com/mi/mi/internal/parallel"
	"github.com/mi/mi/internal/suggest"
)

// Table is an immutable set of columns of one length, safe for concurrent use. One that is
// derived from others can be used for as long as they are open.
type Table struct {
	source   string
	rows     int
	entries  []*entry
	index    map[string]int
	metadata arrow.Metadata
	parquet  *parquetFile // the file that was opened, if it is Parquet
	closer   io.Closer
	warnings []string
	chunks   int // 0 unless it can be read in pieces
	chunk    func(i int) (*Table, error)
}

// entry is a column in whichever forms it has been needed so far. Tables
// derived from one another share entries, and so share that work.
type entry struct {
	field  arrow.Field                 // as declared; Type is nil when the file declares none
	read   func() (arrow.Array, error) // nil for a column made in memory
	stored *parquetField               // the encoded bytes, when read from Parquet
	cells  *cells                      // the text, when read from CSV

	decodeOnce sync.Once
	column     *Column
	decodeErr  error

	keepOnce sync.Once
	kept     arrow.Array
	keepErr  error

	encodeOnce sync.Once
	encoded    *parquetField
	encodeErr  error
}

const (
	inMemory    = "the table"
	mostColumns = 120_000 // as in Stata
)

var errTooManyColumns = fmt.Errorf("it has more than the limit of %d columns; split it", mostColumns)

func newTable(source string, rows int, entries []*entry) (*Table, error) {
	if rows > math.MaxInt32 {
		return nil, fmt.Errorf("it has %d rows, and the limit is %d; split it", rows, math.MaxInt32)
	}
	if len(entries) > mostColumns {
		return nil, errTooManyColumns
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

// NewTable returns a table of columns held in memory.
func NewTable(columns ...*Column) (*Table, error) {
	if len(columns) == 0 {
		return nil, errors.New("a table needs at least one column")
	}
	entries := make([]*entry, len(columns))
	for i, column := range columns {
		if err := column.check(columns[0].Len()); err != nil {
			return nil, err
		}
		entries[i] = &entry{field: column.field, column: column}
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
			return fmt.Errorf("%s has no column %q; %s", t.source, name, suggest.Hint(name, t.Names()))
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
		return nil, t.columnError(t.entries[i], err)
	}
	return column, nil
}

// Load decodes the named columns side by side. Zero threads means every core.
func (t *Table) Load(ctx context.Context, threads int, names ...string) error {
	if err := t.checkRoom(names); err != nil {
		return err
	}
	return parallel.For(ctx, threads, len(names), func(_, i int) error {
		_, err := t.Column(names[i])
		return err
	})
}

func (t *Table) checkRoom(names []string) error {
	bytes := func() float64 { return 8 * float64(t.rows) * float64(len(names)) }
	if bytes() <= float64(memory.Limit()) {
		return nil
	}
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	return memory.Require(bytes(), t.source+": holding these columns", "use fewer of them, as with mi convert --exclude, or a larger machine")
}

// With returns a table in which the given columns replace those of the same
// name; the rest are appended. It can be used for as long as t is open.
func (t *Table) With(columns ...*Column) (*Table, error) {
	derived := *t
	if derived.closer = nil; len(columns) > 0 {
		derived.chunks, derived.chunk = 0, nil
	}
	derived.entries = slices.Clone(t.entries)
	for _, column := range columns {
		if err := column.check(t.rows); err != nil {
			return nil, err
		}
		e := &entry{field: column.field, column: column}
		if i, ok := derived.index[column.Name()]; ok {
			derived.entries[i] = e
			continue
		}
		if len(derived.entries) == len(t.entries) {
			derived.index = maps.Clone(t.index)
		}
		derived.index[column.Name()] = len(derived.entries)
		derived.entries = append(derived.entries, e)
	}
	return &derived, nil
}

// Close releases the file behind a table that Open returned.
func (t *Table) Close() error {
	if t.closer == nil {
		return nil
	}
	return t.closer.Close()
}

func (e *entry) decode() (*Column, error) {
	if e.read == nil {
		return e.column, nil
	}
	e.decodeOnce.Do(func() {
		defer recoverDamage(&e.decodeErr)
		if e.stored != nil && !e.stored.hasValues() {
			e.column = &Column{field: e.field, typ: Other}
			return
		}
		var values arrow.Array
		if values, e.decodeErr = e.read(); e.decodeErr == nil {
			e.column = columnOf(e.field, values)
			e.column.stored, e.column.cells = e.stored, e.cells
		}
	})
	return e.column, e.decodeErr
}

// array returns the exact values, whatever their type.
func (e *entry) array() (values arrow.Array, err error) {
	defer recoverDamage(&err)
	if e.read == nil {
		return e.column.array()
	}
	return e.read()
}

// keptArray is array for a column that many tables take rows from.
func (e *entry) keptArray() (arrow.Array, error) {
	e.keepOnce.Do(func() { e.kept, e.keepErr = e.array() })
	return e.kept, e.keepErr
}

// recoverDamage turns the panics that Arrow's decoders raise on damaged files
// into errors.
func recoverDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}

func damaged(cause error) error {
	// The Parquet library tells of this only in the text of a panic.
	if strings.Contains(cause.Error(), "invalid logical type") {
		return errors.New("a column has a logical type that is newer than this reader; export the file without it")
	}
	return fmt.Errorf("cannot be decoded (%w); the file may be damaged, so copy or export it again", cause)
}
