// Package csv reads and writes delimited text. It works out the encoding, separator, line of names and
// decimal mark from the file, and refuses to choose where a wrong choice would give other numbers.
package csv

import (
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
)

// Comma is text whose cells are written with commas between them. It reads any separator.
var Comma = format.Format{
	Name:       "csv",
	Title:      "text",
	Extensions: []string{".csv"},
	Text:       true,
	Read:       read,
	Write:      writerWith(','),
}

// Tab is Comma, but written with tabs.
var Tab = format.Format{
	Name:       "tsv",
	Title:      "text",
	Extensions: []string{".tsv"},
	Text:       true,
	Read:       read,
	Write:      writerWith('\t'),
}

// The options that settle what a file leaves open.
const (
	separatorOption  fault.Option = "separator"
	decimalOption    fault.Option = "decimal"
	headerLineOption fault.Option = "header_line"
)
