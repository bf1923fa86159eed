// Package spss reads and writes SPSS's system files, .sav and .zsav, as the PSPP Developers Guide
// describes them.
package spss

import (
	"context"
	"io"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// Format is SPSS's system file.
var Format = format.Format{
	Name:       "sav",
	Title:      "SPSS",
	Extensions: []string{".sav"},
	Recognize:  recognize,
	Read:       read,
	Write:      writePlain,
	CheckTable: checkTable,
}

// Deflated is a system file whose bytecode is compressed again, by zlib.
var Deflated = format.Format{
	Name:       "zsav",
	Title:      "SPSS",
	Extensions: []string{".zsav"},
	Recognize:  format.Signature(zlibSignature),
	Read:       read,
	Write:      writeDeflated,
	CheckTable: checkTable,
}

const (
	signature     = "$FL2"
	zlibSignature = "$FL3"
)

func recognize(head, _ string) bool {
	return strings.HasPrefix(head, signature) || unreadVariant(head) != nil
}

// unreadVariant returns an error for a system file of a kind that is not read.
func unreadVariant(head string) error {
	switch {
	case strings.HasPrefix(head, "\x5b\xc6\xd3\xf2"): // $FL2
		return fault.New(fault.Unsupported, "", "it is an SPSS file in EBCDIC; open it in SPSS or PSPP and save it again")
	case strings.HasPrefix(head, "\x1c\x00\x00\x00\x00\x00\x00\x00ENCRYPTED"):
		return fault.New(fault.Unsupported, "", "it is an encrypted SPSS file; in SPSS, save it without a password")
	}
	return nil
}

func read(ctx context.Context, in format.Input) (*table.Table, error) {
	d, err := readDictionary(in.Content)
	if err != nil {
		return nil, err
	}
	decoder, err := d.decoder(in.Options.Encoding)
	if err != nil {
		return nil, err
	}
	data, err := readCases(ctx, io.NewSectionReader(in.Content, 0, in.Content.Size()), d)
	if err != nil {
		return nil, err
	}
	c := converter{cases: data, decoder: decoder}
	set := labelled.Dataset{Label: c.text(d.label), Rows: data.rows}
	for _, v := range d.variables {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		set.Variables = append(set.Variables, c.convert(v))
	}
	restoreNames(set.Variables)
	parts := set.Parts(in.Path)
	parts.Warnings = append(parts.Warnings, c.warnings...)
	return table.Assemble(parts)
}
