// Package sas reads SAS data sets and transport files, from their published layouts.
package sas

import "github.com/mi/mi/internal/format"

// DataSet is the format sas7bdat.
var DataSet = format.Format{
	Name:         "sas7bdat",
	Title:        "SAS",
	Extensions:   []string{".sas7bdat"},
	Recognize:    func(head, _ string) bool { return hasMark(head, dataSetMark) },
	Read:         readDataSet,
	TakesCatalog: true,
}

// Transport is the XPORT format, versions 5 and 8.
var Transport = format.Format{
	Name:       "xpt",
	Title:      "SAS transport",
	Extensions: []string{".xpt"},
	Recognize:  format.Signature(headerMark),
	Read:       readTransport,
	TakesSheet: true,
}
