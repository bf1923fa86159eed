package arrowio

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"sync"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/durable"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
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
	// Warn, if set, is told what the file could not hold, once it is written. There is one message
	// for each kind of loss, which names the columns.
	Warn func(message string)
}

// Save writes the table to a file, in the format that its name calls for. The file
// appears whole or not at all.
func (t *Table) Save(ctx context.Context, path string, options SaveOptions) error {
	name, err := FormatOf(path)
	if err != nil {
		return err
	}
	if err := durable.CheckFile(path, options.Force, options.Inputs); err != nil {
		return coded(fault.CannotWrite, err)
	}
	if err := t.checkFor(name); err != nil {
		return coded(fault.CannotWrite, err)
	}
	writing := format.WriteOptions{Missing: options.Missing, RawText: options.RawText}
	if options.Warn != nil {
		writing.Losses = new(format.Losses)
	}
	err = durable.WriteFile(path, func(w io.Writer) error {
		if !strings.EqualFold(filepath.Ext(path), ".gz") {
			return t.write(ctx, w, name, writing)
		}
		compressor := gzip.NewWriter(w)
		return errors.Join(t.write(ctx, compressor, name, writing), compressor.Close())
	})
	if err == nil && options.Warn != nil {
		for _, message := range writing.Losses.Messages() {
			options.Warn(path + ": " + message)
		}
	}
	return coded(fault.CannotWrite, err)
}

// Write writes the table in the given format. The same table always gives the
// same bytes.
func (t *Table) Write(ctx context.Context, w io.Writer, name Format) error {
	if err := t.checkFor(name); err != nil {
		return coded(fault.CannotWrite, err)
	}
	return coded(fault.CannotWrite, t.write(ctx, w, name, format.WriteOptions{}))
}

// checkFor refuses a table that the format can quickly tell it cannot hold.
func (t *Table) checkFor(name Format) (err error) {
	defer table.RecoverDamage(&err)
	f, err := writerOf(name)
	if err != nil || f.CheckTable == nil {
		return err
	}
	return f.CheckTable(t.inner())
}

// spareWriters are reused, since a buffer costs more to get than a small file does to write.
var spareWriters = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 1<<18) }}

func (t *Table) write(ctx context.Context, w io.Writer, name Format, options format.WriteOptions) (err error) {
	defer table.RecoverDamage(&err)
	f, err := writerOf(name)
	if err != nil {
		return err
	}
	buffered := spareWriters.Get().(*bufio.Writer)
	buffered.Reset(w)
	defer spareWriters.Put(buffered)
	defer buffered.Reset(nil)
	err = f.Write(ctx, buffered, t.inner(), options)
	if err != nil {
		return err
	}
	return buffered.Flush()
}
