package table

import (
	"context"
	"io"

	"github.com/apache/arrow-go/v18/arrow"
)

// Parts is what a reader makes a table of.
type Parts struct {
	Source   string // names the table in messages
	Rows     int
	Entries  []*Entry
	Metadata arrow.Metadata
	Warnings []string // what had to be assumed

	// The rest is for a file that stores its rows in groups.
	Layout Layout
	Chunks int // how many Chunk can return, or 0
	Chunk  func(i int) (*Table, error)
}

// Layout is how a file groups its rows. A table keeps it for as long as it has the file's rows,
// so that a writer of the same format can follow it and copy columns without decoding them.
type Layout interface {
	// GroupSizes returns the number of rows in each group.
	GroupSizes() []int
}

// Assemble returns the table that has these parts.
func Assemble(p Parts) (*Table, error) {
	t, err := newTable(p.Source, p.Rows, p.Entries)
	if err != nil {
		return nil, err
	}
	t.metadata = p.Metadata
	t.warnings = p.Warnings
	t.layout = p.Layout
	t.chunks, t.chunk = p.Chunks, p.Chunk
	return t, nil
}

// Owning returns the table under the given name, as the one whose Close releases the files behind it.
func (t *Table) Owning(source string, files io.Closer) *Table {
	owner := *t
	owner.source = source
	owner.closer = files
	return &owner
}

// Layout returns that of the file whose rows the table has, or nil.
func (t *Table) Layout() Layout { return t.layout }

// Entries returns the columns in order. The caller must not change the slice.
func (t *Table) Entries() []*Entry { return t.entries }

// Arrays returns every column's exact values.
func (t *Table) Arrays(ctx context.Context) ([]arrow.Array, error) {
	columns := make([]arrow.Array, len(t.entries))
	for i, e := range t.entries {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		values, err := e.Array()
		if err != nil {
			return nil, t.ColumnError(e, err)
		}
		columns[i] = values
	}
	return columns, nil
}
