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
)

// Open opens a data file, telling its format from its first bytes, or a directory of
// Parquet files. The caller must close the table.
func Open(ctx context.Context, path string) (*Table, error) {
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
		table, err = read(ctx, path, content)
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
	all, err := io.ReadAll(file) // A pipe cannot seek.
	return bytes.NewReader(all), err
}

func read(ctx context.Context, path string, content readerAt) (table *Table, err error) {
	defer recoverDamage(&err)
	head := make([]byte, 8)
	n, _ := content.ReadAt(head, 0)
	switch magic := string(head[:n]); {
	case strings.HasPrefix(magic, "PAR1") && !isText(path):
		return readParquet(path, content)
	case strings.HasPrefix(magic, "ARROW1\x00"):
		return readArrowFile(ctx, content)
	case strings.HasPrefix(magic, "\xff\xff\xff\xff"):
		return readArrowStream(ctx, content)
	}
	switch extension := strings.ToLower(filepath.Ext(path)); extension {
	case ".parquet", ".arrow", ".arrows", ".feather", ".ipc":
		return nil, fmt.Errorf("it does not start as a plain %s file does; it may be empty, encrypted or misnamed, so export it again", extension)
	}
	return readCSV(ctx, content)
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
	return t.write(ctx, w, format, "")
}

func (t *Table) write(ctx context.Context, w io.Writer, format Format, missing string) (err error) {
	defer recoverDamage(&err)
	buffered := bufio.NewWriterSize(w, 1<<20)
	switch format {
	case Parquet:
		err = t.writeParquet(ctx, buffered)
	case Arrow, ArrowStream:
		err = t.writeArrow(ctx, buffered, format)
	case CSV:
		err = t.writeCSV(ctx, buffered, ',', missing)
	case TSV:
		err = t.writeCSV(ctx, buffered, '\t', missing)
	default:
		err = fmt.Errorf("unknown file format %q; choose from parquet, arrow, arrows, csv, tsv", format)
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
