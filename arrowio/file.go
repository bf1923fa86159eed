package arrowio

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/mi/mi/internal/memory"
	"github.com/mi/mi/internal/statfile"
)

// Format is a file format.
type Format string

// The formats that are read and written.
const (
	Parquet     Format = "parquet"
	Arrow       Format = "arrow" // the IPC file format, also called Feather version 2
	ArrowStream Format = "arrows"
	CSV         Format = "csv"
	TSV         Format = "tsv"
	Stata       Format = "dta" // format 118, or 119 beyond 32,767 columns
)

// Open opens a data file, telling its format from its first bytes, or a directory of
// Parquet files. The caller must close the table.
func Open(ctx context.Context, path string) (*Table, error) { return ReadOptions{}.Open(ctx, path) }

// Open is the function Open, with these options.
func (o ReadOptions) Open(ctx context.Context, path string) (*Table, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return openDirectory(ctx, path)
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w; check the path", path, fs.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	var table *Table
	content, err := contentOf(file)
	if err == nil {
		table, err = o.read(ctx, path, content)
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	table.source, table.closer = path, file
	return table, nil
}

func contentOf(file *os.File) (readerAt, error) {
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case info.Mode().IsRegular():
		return io.NewSectionReader(file, 0, info.Size()), nil
	}
	all, err := readStream(file) // A pipe cannot seek.
	return bytes.NewReader(all), err
}

func (o ReadOptions) read(ctx context.Context, path string, content readerAt) (table *Table, err error) {
	defer recoverDamage(&err)
	head := make([]byte, 48)
	n, _ := content.ReadAt(head, 0)
	switch magic := string(head[:n]); {
	case strings.HasPrefix(magic, "PAR1") && !isText(path):
		return readParquet(path, content)
	case strings.HasPrefix(magic, "ARROW1\x00"):
		return readArrowFile(ctx, content)
	case strings.HasPrefix(magic, "\xff\xff\xff\xff"):
		return readArrowStream(ctx, content)
	case strings.HasPrefix(magic, "<stata_dta>"):
		return o.readLabelled(content, statfile.ReadStata)
	case strings.HasPrefix(magic, "HEADER RECORD*******"):
		return o.readLabelled(content, statfile.ReadTransport)
	}
	if advice := adviceFor(string(head[:n]), strings.ToLower(filepath.Ext(path))); advice != "" {
		return nil, errors.New(advice)
	}
	switch extension := strings.ToLower(filepath.Ext(path)); extension {
	case ".parquet", ".arrow", ".arrows", ".feather", ".ipc", ".xpt":
		return nil, fmt.Errorf("it does not start as a plain %s file does; it may be empty, encrypted or misnamed, so export it again", extension)
	}
	return o.readCSV(ctx, content)
}

// adviceFor says how to convert a format that is not read.
func adviceFor(magic, extension string) string {
	switch {
	case strings.HasPrefix(magic, "$FL") || extension == ".sav" || extension == ".zsav":
		return `SPSS files are not read; in SPSS use SAVE TRANSLATE /TYPE=STATA /VERSION=14, or in R haven::write_dta(haven::read_sav("in.sav"), "out.dta")`
	case strings.Contains(magic, "\xc2\xea\x81\x60") || extension == ".sas7bdat":
		return `SAS data sets are not read; in SAS use %loc2xpt or PROC EXPORT with DBMS=DTA, or in R haven::write_xpt(haven::read_sas("in.sas7bdat"), "out.xpt")`
	case strings.HasPrefix(magic, "**COMPRESSED**"):
		return "it was made by PROC CPORT, whose format is not published; in SAS, read it with PROC CIMPORT and write it with %loc2xpt"
	case extension == ".dta":
		return `it is not in a format of Stata 13 or later; save it again in Stata, or in R use haven::write_dta(haven::read_dta("in.dta"), "out.dta")`
	case strings.HasPrefix(magic, "PK\x03\x04") || strings.HasPrefix(magic, "\xd0\xcf\x11\xe0"):
		return "it is a spreadsheet or a zip archive; save the sheet as CSV UTF-8, or unpack the archive"
	}
	return ""
}

// readAll is for a format that is held whole, and takes some multiple of its size to read.
func readAll(content readerAt, multiple float64) ([]byte, error) {
	if err := memory.Require(multiple*float64(content.Size()), "reading it", "convert it to Parquet, in pieces or on a larger machine"); err != nil {
		return nil, err
	}
	all := make([]byte, content.Size())
	_, err := io.ReadFull(content, all)
	return all, err
}

type readerAt interface {
	io.ReadSeeker
	io.ReaderAt
	Size() int64
}

// isText is for the one signature that could also be the start of a column name.
func isText(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".csv" || extension == ".tsv" || extension == ".txt"
}

// Write writes the table in the given format. The same table always gives the
// same bytes.
func (t *Table) Write(ctx context.Context, w io.Writer, format Format) error {
	return t.write(ctx, w, format, SaveOptions{})
}

func (t *Table) write(ctx context.Context, w io.Writer, format Format, options SaveOptions) (err error) {
	defer recoverDamage(&err)
	buffered := bufio.NewWriterSize(w, 1<<20)
	switch format {
	case Parquet:
		err = t.writeParquet(ctx, buffered)
	case Arrow, ArrowStream:
		err = t.writeArrow(ctx, buffered, format)
	case CSV:
		err = t.writeCSV(ctx, buffered, ',', options)
	case TSV:
		err = t.writeCSV(ctx, buffered, '\t', options)
	case Stata:
		err = t.writeStata(ctx, buffered)
	default:
		err = fmt.Errorf("unknown file format %q; choose from parquet, arrow, arrows, csv, tsv, dta", format)
	}
	if err != nil {
		return err
	}
	return buffered.Flush()
}

// rowsPerGroup is the length of the row groups and record batches that we start.
const rowsPerGroup = 1 << 18

func (t *Table) columnError(e *entry, err error) error {
	return fmt.Errorf("%s: column %q: %w", t.source, e.field.Name, err)
}
