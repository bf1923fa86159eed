// Package parquet reads and writes Parquet files. A column is decoded only when it is asked for,
// and one that has not changed is copied from file to file as encoded bytes.
package parquet

import (
	"slices"
	"strings"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

const magic = "PAR1"

// Format is Apache Parquet.
var Format = format.Format{
	Name:       "parquet",
	Title:      "Parquet",
	Extensions: []string{".parquet"},
	Recognize:  recognize,
	Read:       read,
	Write:      write,
}

// recognize heeds the extension, because the signature could also be the start of a column's name.
func recognize(head, extension string) bool {
	return strings.HasPrefix(head, magic) && !slices.Contains([]string{".csv", ".tsv", ".txt"}, extension)
}

// fileOf returns the Parquet file whose rows a table has, or nil.
func fileOf(t *table.Table) *openFile {
	f, _ := t.Layout().(*openFile)
	return f
}
