package table

import (
	"errors"
	"fmt"

	"github.com/apache/arrow-go/v18/arrow"
)

// Chunks returns the number of runs of rows that the table can be read in: those that its
// reader offers, and otherwise 1, as it is for a table with other columns or rows.
func (t *Table) Chunks() int { return max(t.chunks, 1) }

// Chunk returns one of those runs of rows, from 0. Nothing that it decodes is kept by the table.
func (t *Table) Chunk(i int) (*Table, error) {
	switch {
	case i < 0 || i >= t.Chunks():
		return nil, fmt.Errorf("%s has no chunk %d", t.source, i)
	case t.chunks == 0:
		return t.Without(), nil
	}
	return t.chunk(i)
}

// FromChunks returns a table of so many rows, whose chunks are made when they are asked for.
// They must have the same columns. Asking for a column joins it from all.
func FromChunks(rows, chunks int, chunk func(i int) (*Table, error)) (*Table, error) {
	if chunks < 1 {
		return nil, errors.New("it has no rows")
	}
	first, err := chunk(0)
	if err != nil {
		return nil, err
	}
	entries := make([]*Entry, len(first.entries))
	for j, e := range first.entries {
		name := e.field.Name
		field := arrow.Field{Name: name, Nullable: true, Metadata: e.field.Metadata}
		entries[j] = NewEntry(field, func() (arrow.Array, error) { return joinChunks(name, rows, chunks, chunk) })
	}
	table, err := first.derived(rows, entries)
	if err == nil {
		table.chunks, table.chunk = chunks, chunk
	}
	return table, err
}

func joinChunks(name string, rows, chunks int, chunk func(i int) (*Table, error)) (arrow.Array, error) {
	parts := make([]arrow.Array, chunks)
	for i := range parts {
		table, err := chunk(i)
		if err == nil {
			err = table.Require(name)
		}
		if err == nil {
			parts[i], err = table.entries[table.index[name]].Array()
		}
		if err != nil {
			return nil, err
		}
		rows -= table.rows
	}
	if rows != 0 {
		return nil, errors.New("its chunks do not add up to its rows")
	}
	return Unify(parts)
}
