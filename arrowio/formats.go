package arrowio

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/excel"
	"github.com/mi/mi/internal/format/ipc"
	"github.com/mi/mi/internal/format/parquet"
	"github.com/mi/mi/internal/format/rdata"
	"github.com/mi/mi/internal/format/sas"
	"github.com/mi/mi/internal/format/spss"
	"github.com/mi/mi/internal/format/stata"
)

// Format is a file format.
type Format string

// The formats that are read and written. SAS files and IPUMS extracts are only read, and so need no name.
const (
	Parquet      Format = "parquet"
	Arrow        Format = "arrow" // the IPC file format, also called Feather version 2
	ArrowStream  Format = "arrows"
	CSV          Format = "csv"
	TSV          Format = "tsv"
	Stata        Format = "dta" // format 118, or 119 beyond 32,767 columns
	SPSS         Format = "sav"
	SPSSDeflated Format = "zsav"
	Excel        Format = "xlsx"
	RDS          Format = "rds"
)

// formats lists every format. A file is read as the first that recognizes it, or else as text.
var formats = []format.Format{
	parquet.Format,
	ipc.File,
	ipc.Stream,
	csv.Comma,
	csv.Tab,
	stata.Format,
	spss.Format,
	spss.Deflated,
	sas.DataSet,
	excel.Format,
	sas.Transport,
	rdata.Format,
}

// writable returns the formats that have a writer.
func writable() []format.Format {
	return slices.DeleteFunc(slices.Clone(formats), func(f format.Format) bool { return f.Write == nil })
}

// writerOf returns the format of that name.
func writerOf(name Format) (format.Format, error) {
	var names []string
	for _, f := range writable() {
		if f.Name == string(name) {
			return f, nil
		}
		names = append(names, f.Name)
	}
	return format.Format{}, fault.New(fault.InvalidOption, "format",
		"unknown file format %q; choose from %s", name, strings.Join(names, ", "))
}

// FormatOf returns the format that a file's name calls for.
func FormatOf(path string) (Format, error) {
	name, gzipped := strings.CutSuffix(strings.ToLower(path), ".gz")
	var usual []string
	for _, f := range writable() {
		if slices.Contains(f.Extensions, filepath.Ext(name)) && (f.Text || !gzipped) {
			return Format(f.Name), nil
		}
		usual = append(usual, f.Extensions[0])
		if Format(f.Name) == CSV { // One example of gzip is enough.
			usual = append(usual, ".csv.gz")
		}
	}
	return "", fault.New(fault.InvalidOption, "output",
		"cannot tell what to write from the name %s; end it in %s", path, alternatives(usual))
}

// alternatives returns "a, b or c".
func alternatives(words []string) string {
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
