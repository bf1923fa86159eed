package ddi

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/arrow"
	"golang.org/x/text/encoding"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// Read returns fixed-width data as a table, which keeps the slice. A column is parsed when it is asked for.
func (c *Codebook) Read(ctx context.Context, source string, data []byte, o format.ReadOptions) (*table.Table, error) {
	if err := (format.Format{Title: "fixed-width text", TakesSheet: true}).CheckOptions(o); err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(c.variables, func(v variable) bool { return v.to == 0 }); i >= 0 {
		return nil, fmt.Errorf("its codebook gives no position for %q; if the data are delimited, end their name in .csv",
			c.variables[i].name)
	}
	recordType, err := c.chooseType(o.Sheet)
	if err != nil {
		return nil, err
	}
	found, err := c.findRecords(ctx, data, recordType)
	if err != nil {
		return nil, err
	}
	variables := c.variablesIn(recordType)
	r := newReader(found, o.Missing)
	parts := table.Parts{Source: source, Rows: len(found.starts)}
	if slices.ContainsFunc(variables, func(v variable) bool { return v.isText }) {
		r.encoding, parts.Warnings = encodingOf(data, o.Encoding, c.charset)
	}
	for i, field := range fieldsOf(variables) {
		parts.Entries = append(parts.Entries, table.NewEntry(field, func() (arrow.Array, error) {
			return r.column(&variables[i])
		}))
	}
	return table.Assemble(parts)
}

// encodingOf returns nil for UTF-8, which it believes over the codebook: a file that was converted
// keeps its codebook, and text in another encoding is hardly ever valid UTF-8.
func encodingOf(data []byte, named, declared string) (_ encoding.Encoding, warnings []string) {
	if named != "" {
		chosen, _ := text.Encoding(named) // Checked already.
		return chosen, nil
	} else if utf8.Valid(data) {
		return nil, nil
	}
	chosen, err := text.Encoding(declared)
	if err != nil || strings.HasPrefix(strings.ToLower(declared), "utf") {
		chosen, _ = text.Encoding("windows-1252")
		warnings = []string{format.AssumedEncoding}
	}
	return chosen, warnings
}

// reader parses the columns of some records.
type reader struct {
	*records
	encoding encoding.Encoding
	// What the user calls missing, as it is spelled in a field or as the number that is read.
	missingWords  []string
	missingValues []float64
}

func newReader(found *records, missing []string) *reader {
	r := &reader{records: found, missingWords: missing}
	for _, word := range missing {
		if value, err := strconv.ParseFloat(word, 64); err == nil {
			r.missingValues = append(r.missingValues, value)
		}
	}
	return r
}

// cell returns a field, or nothing if it is missing.
func (r *reader) cell(row int, v *variable) []byte {
	field := r.field(row, v)
	if !v.isText && string(field) == "." || r.missingWords != nil && slices.Contains(r.missingWords, string(field)) {
		return nil
	}
	return field
}

func (r *reader) column(v *variable) (arrow.Array, error) {
	need := float64(len(r.data)) + 24*float64(len(r.starts))
	if err := memory.Require(need, "decoding it", "extract fewer cases, or use a larger machine"); err != nil {
		return nil, err
	}
	if v.isText {
		return r.texts(v)
	}
	values := make([]float64, len(r.starts))
	allWhole, long := true, false
	for row := range values {
		field := r.cell(row, v)
		values[row] = math.NaN()
		if len(field) == 0 {
			continue
		}
		value, ok := parseNumber(field, v.decimals)
		if !ok {
			return nil, fault.New(fault.CannotRead, "na",
				"line %d has %q at positions %d to %d, which is not a number; list it in %s if it means missing, "+
					"or check that the codebook is this file's", r.lineOf(row), field, v.from+1, v.to, fault.Option("na"))
		}
		if !slices.Contains(r.missingValues, value) {
			values[row] = value
			allWhole = allWhole && value == math.Trunc(value)
			long = long || math.Abs(value) >= arrays.LargestExactInteger
		}
	}
	switch {
	case allWhole && !long:
		return arrays.FromNumbers(arrow.PrimitiveTypes.Int64, values)
	case allWhole && v.decimals == 0:
		return r.identifiers(v, values)
	}
	return arrays.FromNumbers(arrow.PrimitiveTypes.Float64, values)
}

// identifiers keeps every digit of numbers too long for a double: as integers if they fit, and else as text.
func (r *reader) identifiers(v *variable, rounded []float64) (arrow.Array, error) {
	wholes := make([]int64, len(rounded))
	fit := true
	for row, value := range rounded {
		if math.IsNaN(value) {
			continue
		}
		field := r.field(row, v)
		whole, ok := parseWhole(field)
		if !ok && !wholeNumber.Match(field) { // Such as 1e30, which is a quantity.
			return arrays.FromNumbers(arrow.PrimitiveTypes.Float64, rounded)
		}
		wholes[row] = whole
		fit = fit && ok
	}
	if !fit {
		return r.texts(v)
	}
	return arrays.Fixed(arrow.PrimitiveTypes.Int64, len(wholes), arrays.Present(rounded), arrow.GetBytes(wholes)), nil
}

func (r *reader) texts(v *variable) (arrow.Array, error) {
	var cells table.Cells
	for row := range r.starts {
		field := r.cell(row, v)
		decoded, ok := r.decode(field)
		if !ok {
			return nil, fault.New(fault.AmbiguousFile, "encoding",
				"line %d has %q, which is not text in the encoding that it is read in; give the right one with %s",
				r.lineOf(row), field, fault.Option("encoding"))
		}
		cells.Add(string(decoded))
		if len(cells.Bytes()) > math.MaxInt32 {
			return nil, arrays.ErrTextTooLong
		}
	}
	return cells.Text(), nil
}

// decode fails where a byte would be replaced, which could merge two categories.
func (r *reader) decode(field []byte) ([]byte, bool) {
	if r.encoding == nil || !slices.ContainsFunc(field, func(b byte) bool { return b >= utf8.RuneSelf }) {
		return field, utf8.Valid(field)
	}
	decoded, err := r.encoding.NewDecoder().Bytes(field)
	return decoded, err == nil && !bytes.Contains(decoded, []byte("\ufffd"))
}
