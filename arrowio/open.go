package arrowio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/ddi"
	"github.com/mi/mi/internal/format/parquet"
	"github.com/mi/mi/internal/table"
)

// ReadOptions settles what a file leaves open. The zero value works it out from the file,
// and refuses one that is ambiguous.
type ReadOptions struct {
	// Separator is one character, or "tab".
	Separator string `toml:"separator"`
	// Decimal is "." or ",". The other may then group thousands.
	Decimal string `toml:"decimal"`
	// Encoding is a name such as "windows-1250". It serves SAS and Stata files too.
	Encoding string `toml:"encoding"`
	// HeaderLine is the line of column names, from 1.
	HeaderLine int `toml:"header_line"`
	// Missing, if not nil, replaces the words that stand for a missing value. An empty cell always does.
	Missing []string `toml:"na"`
	// DateOrder is "dmy" or "mdy", for dates such as 01/02/2020, or "none" to leave every date and time as text.
	DateOrder string `toml:"date_order"`
	// Sheet names the table to read from a file that holds several, such as a sheet of a workbook.
	Sheet string `toml:"sheet"`
	// Catalog is the path of the SAS catalog that has a data set's value labels.
	Catalog string `toml:"catalog"`
}

// Check returns an error if an option is not one of those allowed.
func (o ReadOptions) Check() error { return format.ReadOptions(o).Check() }

// Open opens a data file, telling its format from its first bytes, or a directory of
// Parquet files. The file may be in a gzip or zip, and "-" is standard input. An IPUMS extract
// is opened by its DDI codebook, or by its .dat with the codebook beside it. The caller must close the table.
func Open(ctx context.Context, path string) (*Table, error) { return ReadOptions{}.Open(ctx, path) }

// Open is the function Open, with these options.
func (o ReadOptions) Open(ctx context.Context, path string) (*Table, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	t, err := open(ctx, path, format.ReadOptions(o))
	return (*Table)(t), coded(fault.CannotRead, err)
}

func open(ctx context.Context, path string, options format.ReadOptions) (*table.Table, error) {
	if path == "-" {
		return openStandardInput(ctx, options)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		if err := parquet.Format.CheckOptions(options); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return openDirectory(ctx, path)
	}
	if extract, err := ddi.Locate(path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	} else if extract != nil {
		return openExtract(ctx, extract, options)
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w; check the path", path, fs.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	var t *table.Table
	var closer io.Closer
	content, err := contentOf(file)
	if err == nil {
		content, closer, err = outlivingClose(content, file)
	}
	if err == nil {
		t, err = read(ctx, format.Input{Path: path, Content: content, Options: options})
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t.Owning(path, closer), nil
}

// standardInput is kept, since it can be read only once and a job may open its input again.
var standardInput = sync.OnceValues(func() ([]byte, error) { return format.ReadStream(os.Stdin) })

func openStandardInput(ctx context.Context, options format.ReadOptions) (*table.Table, error) {
	const name = "standard input"
	var t *table.Table
	all, err := standardInput()
	if err == nil {
		t, err = read(ctx, format.Input{Path: name, Content: bytes.NewReader(all), Options: options})
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return t, nil
}

func contentOf(file *os.File) (format.Content, error) {
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case info.Mode().IsRegular():
		return io.NewSectionReader(file, 0, info.Size()), nil
	}
	all, err := format.ReadStream(file) // A pipe cannot seek.
	return bytes.NewReader(all), err
}

// read hands a file to the format that recognizes it, or else takes it for text.
func read(ctx context.Context, in format.Input) (t *table.Table, err error) {
	defer table.RecoverDamage(&err)
	var name string
	if in.Content, name, err = unpacked(ctx, in.Content, in.Path); err != nil {
		return nil, err
	}
	head, extension := headOf(in.Content), extensionOf(name)
	for _, f := range formats {
		if !f.Text && f.Recognize(head, extension) {
			return f.CheckAndRead(ctx, in)
		}
	}
	if advice := adviceFor(head, extension); advice != "" {
		return nil, errors.New(advice)
	}
	t, err = csv.Comma.CheckAndRead(ctx, in)
	if errors.Is(err, text.ErrBinary) {
		return nil, fmt.Errorf("it is not %s; export it as one of those", readableTitles())
	}
	return t, err
}

// unpacked returns the content and name of the data file in a gzip or zip, or else of the file itself.
func unpacked(ctx context.Context, content format.Content, name string) (format.Content, string, error) {
	const mostLayers = 2 // as for a .csv.gz in a zip
	for range mostLayers {
		head, extension := headOf(content), extensionOf(name)
		if slices.ContainsFunc(formats, func(f format.Format) bool {
			return !f.Text && slices.Contains(f.Extensions, extension) && f.Recognize(head, extension)
		}) {
			break // The compression, if any, is the format's own.
		}
		inner, err := unpack(ctx, content, head, name)
		if inner == nil {
			return content, name, err
		}
		content, name = inner.content, inner.name
	}
	return content, name, nil
}

func headOf(content format.Content) string {
	start := make([]byte, format.HeadSize)
	n, _ := content.ReadAt(start, 0) // A file may well be shorter.
	return string(start[:n])
}

func extensionOf(name string) string { return strings.ToLower(filepath.Ext(name)) }
