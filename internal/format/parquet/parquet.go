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

// SameSchema reports whether two tables were read from Parquet files with the same columns and types.
func SameSchema(a, b *table.Table) bool {
	first, second := fileOf(a), fileOf(b)
	sameNode := func(x, y *storedField) bool { return x.node.Equals(y.node) }
	return first != nil && second != nil && slices.EqualFunc(first.fields, second.fields, sameNode)
}

// RowGroups returns a function for each row group of a Parquet file, which gives it as a table of its own.
func RowGroups(t *table.Table) (groups []func() (*table.Table, error)) {
	f := fileOf(t)
	for i := range f.groups {
		groups = append(groups, func() (*table.Table, error) { return f.group(t.Source(), i) })
	}
	return groups
}

// fileOf returns the Parquet file whose rows a table has, or nil.
func fileOf(t *table.Table) *openFile {
	f, _ := t.Layout().(*openFile)
	return f
}
