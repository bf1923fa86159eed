package sas

import (
	"context"
	"fmt"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
)

// dataSetReader has a data set's description. Once that is read nothing changes, so passes may be concurrent.
type dataSetReader struct {
	*pagedFile
	subheaders
	rowSized map[location]bool // the subheaders that could be taken for rows
}

func damaged(message string, args ...any) error { return table.Damaged(fmt.Errorf(message, args...)) }

// describe keeps the subheaders. It goes through the whole file, since amendments follow the rows.
func (r *dataSetReader) describe(ctx context.Context) error {
	r.rowSized = map[location]bool{}
	err := r.walk(ctx, func(b block) error {
		switch {
		// A row may begin like a subheader by chance, so a signature counts only where one can be.
		case b.kind == subheader, b.kind == subheaderOrRow && r.isSubheader(b.body) && (b.amended || !r.described()):
			if len(b.body) == r.rowLength || r.rowSize == nil {
				r.rowSized[b.at] = true
			}
			return r.keepSubheader(b.body)
		case r.rowSize == nil:
			return damaged("a row comes before its description; or the file is encrypted")
		}
		return nil
	})
	if err == nil && r.rowSize == nil {
		return damaged("it does not describe its rows, as happens if it is encrypted")
	}
	return err
}

// scanRows is a rowScan.
func (r *dataSetReader) scanRows(ctx context.Context, visit func(row []byte) error) error {
	expanded := make([]byte, r.rowLength)
	found := 0
	err := r.walk(ctx, func(b block) error {
		if b.kind == subheader || b.kind == subheaderOrRow && r.rowSized[b.at] {
			return nil
		}
		found++
		switch {
		case found > r.rows:
			return damaged("it has more rows than the %d that it declares", r.rows)
		case b.kind != compressedRow:
			return visit(b.body)
		case r.expand == nil:
			return fault.New(fault.Unsupported, "",
				"its compression is neither CHAR nor BINARY; in SAS, copy it with COMPRESS=NO")
		case !r.expand(expanded, b.body):
			return damaged("row %d does not expand to %d bytes", found, r.rowLength)
		}
		return visit(expanded)
	})
	if err == nil && found != r.rows {
		return damaged("it has %d rows but declares %d", found, r.rows)
	}
	return err
}
