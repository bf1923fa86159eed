package arrowio

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/mi/mi/internal/durable"
)

// SaveOptions controls Save.
type SaveOptions struct {
	// Force replaces a file that is already there.
	Force bool
	// Inputs are paths that the target must not be.
	Inputs []string
	// Missing is how a text file spells a null. The default is an empty cell.
	Missing string
	// RawText leaves out the apostrophe that a text file puts before what a spreadsheet would run as a formula.
	RawText bool
}

// FormatOf returns the format that a file's name calls for.
func FormatOf(path string) (Format, error) {
	name := strings.ToLower(path)
	extension := filepath.Ext(strings.TrimSuffix(name, ".gz"))
	format := map[string]Format{".parquet": Parquet, ".arrow": Arrow, ".feather": Arrow, ".arrows": ArrowStream, ".csv": CSV, ".tsv": TSV, ".dta": Stata}[extension]
	if format == "" || strings.HasSuffix(name, ".gz") && format != CSV && format != TSV {
		return "", fmt.Errorf("cannot tell what to write from the name %s; end it in .parquet, .arrow, .arrows, .csv, .csv.gz, .tsv or .dta", path)
	}
	return format, nil
}

// Save writes the table to a file, in the format that its name calls for. The file
// appears whole or not at all.
func (t *Table) Save(ctx context.Context, path string, options SaveOptions) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	if err := durable.CheckFile(path, options.Force, options.Inputs); err != nil {
		return err
	}
	return durable.WriteFile(path, func(w io.Writer) error {
		if !strings.EqualFold(filepath.Ext(path), ".gz") {
			return t.write(ctx, w, format, options)
		}
		compressor := gzip.NewWriter(w)
		return errors.Join(t.write(ctx, compressor, format, options), compressor.Close())
	})
}
