// Package sas reads SAS transport files, from their published layout.
package sas

import (
	"context"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// Transport is the XPORT format, versions 5 and 8.
var Transport = format.Format{
	Name:       "xpt",
	Title:      "SAS transport",
	Extensions: []string{".xpt"},
	Recognize:  format.Signature(headerMark),
	Read:       readTransport,
}

func readTransport(_ context.Context, in format.Input) (*table.Table, error) {
	return labelled.ReadWhole(in, parseTransport)
}
