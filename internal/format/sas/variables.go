package sas

import (
	"context"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// column is where a variable lies in a row, and what describes it, in the file's encoding.
type column struct {
	name, label, format []byte
	offset, width       int
	text                bool
}

func (c *column) cell(row []byte) []byte { return row[c.offset : c.offset+c.width] }

// storedData is a data set as either format has it: rows of fixed length, still in the file.
type storedData struct {
	label    []byte
	encoding byte // SAS's number for it
	columns  []column
	rows     int
	scan     rowScan // It gives exactly that many rows, or an error.
	// number decodes a cell, and gives the letter of a special missing value or else 0.
	number func(cell []byte) (value float64, code byte)
}

// survey is what must be known of the cells before any column is asked for.
type survey struct {
	codes             [][]byte // by column and row; nil for a column with no special missing value
	notASCII, notUTF8 bool
}

func (s *survey) noteText(field []byte) {
	if !s.notUTF8 && !isASCII(field) {
		s.notASCII = true
		s.notUTF8 = !utf8.Valid(field)
	}
}

// survey makes one pass over the rows, which also shows that all can be read.
func (d *storedData) survey(ctx context.Context) (*survey, error) {
	s := &survey{codes: make([][]byte, len(d.columns))}
	s.noteText(d.label)
	for _, c := range d.columns {
		s.noteText(c.name)
		s.noteText(c.label)
	}
	row, held := 0, 0.0
	return s, d.scan(ctx, func(stored []byte) error {
		for j := range d.columns {
			c := &d.columns[j]
			if c.text {
				s.noteText(c.cell(stored))
				continue
			}
			_, code := d.number(c.cell(stored))
			if code == 0 {
				continue
			}
			if s.codes[j] == nil {
				held += float64(d.rows)
				if err := memory.Require(held, "reading it", memoryAdvice); err != nil {
					return err
				}
				s.codes[j] = make([]byte, d.rows)
			}
			s.codes[j][row] = code
		}
		row++
		return nil
	})
}

// table returns the data set with its columns left in the file until they are asked for.
func (d *storedData) table(ctx context.Context, in format.Input, hasCatalog bool) (*table.Table, error) {
	found, err := d.survey(ctx)
	if err != nil {
		return nil, err
	}
	from, err := encodingOf(d.encoding, in.Options.Encoding)
	if err != nil && found.notASCII {
		return nil, err
	}
	cache := newCellCache(d.scan, d.rows, d.columns, bandSize(d.rows, d.columns))
	set := labelled.Dataset{Label: decodeText(d.label, from), Rows: d.rows}
	for j, c := range d.columns {
		v := d.variable(c, from, func() ([]byte, error) { return cache.cells(j) })
		v.Codes = func() []byte { return found.codes[j] }
		set.Variables = append(set.Variables, v)
	}
	var warnings []string
	if hasCatalog {
		warnings, err = addValueLabels(in, set.Variables, d.columns)
		if err != nil {
			return nil, err
		}
	}
	if from == nil && found.notUTF8 {
		warnings = append(warnings, format.AssumedEncoding)
	}
	parts := set.Parts(in.Path)
	parts.Warnings = append(parts.Warnings, warnings...)
	return table.Assemble(parts)
}

func (d *storedData) variable(c column, from encoding.Encoding, read func() ([]byte, error)) labelled.Variable {
	v := labelled.Variable{Name: decodeText(c.name, from), Label: decodeText(c.label, from)}
	if c.text {
		v.Kind = labelled.Text
		v.Texts = func() ([]string, error) {
			cells, err := read()
			if err != nil {
				return nil, err
			}
			texts := make([]string, d.rows)
			for row := range texts {
				texts[row] = decodeText(cells[row*c.width:][:c.width], from)
			}
			return texts, nil
		}
		return v
	}
	v.Numbers = func() ([]float64, []byte) {
		cells, err := read()
		if err != nil {
			panic(err) // The file has changed since its survey. A table.Entry makes this an error again.
		}
		return labelled.DecodeNumbers(d.rows, func(row int) (float64, byte) {
			return d.number(cells[row*c.width:][:c.width])
		})
	}
	applyFormat(&v, decodeText(c.format, from))
	return v
}
