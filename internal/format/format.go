// Package format says what a file format provides, and has what all readers share. Each format is
// a package below it that imports no other format.
package format

import (
	"context"
	"io"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
)

// Format describes a file format. Package arrowio lists them, and chooses among them by these fields alone.
type Format struct {
	// Name is the value of its arrowio.Format.
	Name string
	// Title is what messages call it.
	Title string
	// Extensions are in lower case, the usual one first. They choose the format of an output.
	Extensions []string
	// Text marks a format with no signature, which may be gzipped.
	Text bool
	// TakesSheet and TakesCatalog mark a reader that uses those options. The others refuse them.
	TakesSheet, TakesCatalog bool

	// Recognize reports whether a file is of this format, from its first HeadSize bytes or fewer
	// and its extension in lower case. It is nil for text.
	Recognize func(head, extension string) bool
	// Read returns the file as a table. The content stays open until the table is closed, so a
	// reader should leave each column to its table.Entry, and those not asked for cost nothing.
	Read func(ctx context.Context, in Input) (*table.Table, error)
	// Write is nil for a format that is only read. The same table must give the same bytes.
	Write func(ctx context.Context, w io.Writer, t *table.Table, options WriteOptions) error
	// CheckTable, if set, refuses a table that Write would, as far as that is quick to tell. It is
	// run before any work on the table and before a file is made. Write must not rely on it.
	CheckTable func(t *table.Table) error
}

// CheckOptions refuses a sheet or a catalog that the reader would ignore.
func (f Format) CheckOptions(o ReadOptions) error {
	switch {
	case o.Sheet != "" && !f.TakesSheet:
		return fault.New(fault.InvalidOption, "sheet",
			"it is read as %s, which holds one table; leave out %s", f.Title, fault.Option("sheet"))
	case o.Catalog != "" && !f.TakesCatalog:
		return fault.New(fault.InvalidOption, "catalog",
			"it is read as %s, which takes no labels from a catalog; leave out %s", f.Title, fault.Option("catalog"))
	}
	return nil
}

// CheckAndRead is Read, after CheckOptions.
func (f Format) CheckAndRead(ctx context.Context, in Input) (*table.Table, error) {
	if err := f.CheckOptions(in.Options); err != nil {
		return nil, err
	}
	return f.Read(ctx, in)
}

// HeadSize is how much of a file Recognize sees.
const HeadSize = 48

// Signature returns a Recognize for files that start with the given bytes.
func Signature(start string) func(head, extension string) bool {
	return func(head, _ string) bool { return strings.HasPrefix(head, start) }
}

// WriteOptions are the fields of arrowio.SaveOptions that concern a writer.
type WriteOptions struct {
	Missing string // how text spells a null
	RawText bool   // leave unguarded what a spreadsheet would run as a formula
	// Losses is told what the file cannot hold. It may be nil.
	Losses *Losses
}

const (
	// RowsPerGroup is the length of the row groups and record batches that a writer starts.
	RowsPerGroup = 1 << 18
	// RowsPerBatch is how many rows are handled at a time, and between checks for cancellation.
	RowsPerBatch = 1 << 13
)
