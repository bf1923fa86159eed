// Package stata reads and writes Stata's .dta files, from their published layout.
package stata

import (
	"context"
	"fmt"
	"io"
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
}

func recognize(head, _ string) bool {
	return strings.HasPrefix(head, "<stata_dta>") || isUntagged(head)
}

func read(_ context.Context, in format.Input) (*table.Table, error) {
	return labelled.ReadWhole(in, parse)
}

func write(ctx context.Context, w io.Writer, t *table.Table, _ format.WriteOptions) error {
	d, err := labelled.FromTable(ctx, t, "Stata")
	if err != nil {
		return err
	}
	giveLegalNames(d.Variables)
	if err := writeDataset(w, d); err != nil {
		return fmt.Errorf("%s: %w", t.Source(), err)
	}
	return nil
}
