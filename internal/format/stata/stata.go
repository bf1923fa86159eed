// Package stata reads and writes Stata's .dta files, from their published layout.
package stata

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// Format is Stata's .dta. It is written as format 118, or 119 beyond 32,767 columns.
var Format = format.Format{
	Name:       "dta",
	Title:      "Stata",
	Extensions: []string{".dta"},
	Recognize:  recognize,
	Read:       read,
	Write:      write,
	CheckTable: func(t *table.Table) error { return labelled.CheckTable(t, "Stata") },
}

func recognize(head, _ string) bool {
	return strings.HasPrefix(head, "<stata_dta>") || isUntagged(head)
}

func read(ctx context.Context, in format.Input) (*table.Table, error) {
	r, err := open(ctx, in)
	if err != nil {
		return nil, err
	}
	parts := r.Parts(in.Path)
	parts.Warnings = slices.Concat(r.decoder.Warnings(), r.warnings, parts.Warnings)
	return table.Assemble(parts)
}

func write(ctx context.Context, w io.Writer, t *table.Table, options format.WriteOptions) error {
	d, err := labelled.FromTable(ctx, t, "Stata")
	if err != nil {
		return err
	}
	d.ReportLosses(options.Losses)
	fitLabels(d, options.Losses)
	giveLegalNames(d.Variables, options.Losses)
	if err := writeDataset(w, d); err != nil {
		return fmt.Errorf("%s: %w", t.Source(), err)
	}
	return nil
}
