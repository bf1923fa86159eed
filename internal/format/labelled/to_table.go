package labelled

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/arrow"
	"golang.org/x/text/encoding"

	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// ReadWhole reads a file into memory, and has it parsed.
func ReadWhole(in format.Input, parse func([]byte, Decoder) (*Dataset, error)) (*table.Table, error) {
	const memoryPerByte = 3
	all, err := format.ReadAll(in.Content, memoryPerByte)
	if err != nil {
		return nil, err
	}
	var named encoding.Encoding
	if in.Options.Encoding != "" {
		named, _ = text.Encoding(in.Options.Encoding) // Checked already.
	}
	// The decoder serves the columns later, from several goroutines, and must then change nothing.
	opening, assumed := true, false
	d, err := parse(all, func(field []byte) string {
		if opening && named == nil && !utf8.Valid(field) {
			assumed = true
		}
		return text.DecodeField(field, named)
	})
	opening = false
	if err != nil {
		return nil, err
	}
	parts := d.Parts(in.Path)
	if assumed {
		parts.Warnings = []string{format.AssumedEncoding}
	}
	return table.Assemble(parts)
}

// Parts returns the makings of the data set's table.
func (d *Dataset) Parts(source string) table.Parts {
	parts := table.Parts{Source: source, Rows: d.Rows, Entries: entriesOf(d)}
	if d.Label != "" {
		parts.Metadata = arrow.MetadataFrom(map[string]string{table.LabelKey: d.Label})
	}
	return parts
}

// entriesOf puts a column of codes after each variable that has extended missing values.
func entriesOf(d *Dataset) (entries []*table.Entry) {
	taken := map[string]bool{}
	for _, v := range d.Variables {
		taken[v.realName()] = true
	}
	for _, v := range d.Variables {
		entries = append(entries, entryOf(v))
		name := table.CodesColumn(v.realName())
		if codes := v.codes(); codes != nil && !taken[name] {
			entries = append(entries, codesEntry(name, codes))
		}
	}
	return entries
}

func (v Variable) codes() (codes []byte) {
	if v.Codes != nil {
		return v.Codes()
	}
	if v.Kind != Text {
		_, codes = v.Numbers()
	}
	return codes
}

func entryOf(v Variable) *table.Entry {
	entry := table.NewEntry(fieldOf(v), func() (arrow.Array, error) { return arrayOf(v) })
	if v.Undated == nil {
		return entry
	}
	plain := v
	plain.Kind, plain.Numbers = Double, v.Undated
	return entry.OrUndated(func() (arrow.Array, error) { return arrayOf(plain) })
}

func (v Variable) realName() string { return cmp.Or(v.Notes[NameNote], v.Name) }

func codesEntry(name string, codes []byte) *table.Entry {
	return table.NewEntry(arrow.Field{Name: name, Nullable: true}, func() (arrow.Array, error) {
		return arrays.FromLabels(arrow.BinaryTypes.String, len(codes), func(row int) (string, bool) {
			if codes[row] == 0 {
				return table.NoCode, true
			}
			return "." + string(rune(codes[row])), true
		})
	})
}

func fieldOf(v Variable) arrow.Field {
	metadata := map[string]string{}
	if v.Label != "" && v.Label != v.Notes[NameNote] {
		metadata[table.LabelKey] = v.Label
	}
	if v.StataFormat != "" && v.Kind != Text {
		metadata[table.StataFormatKey] = v.StataFormat
	}
	if len(v.Values) > 0 && v.Notes[typeNote] == "" {
		labels, _ := json.Marshal(v.Values) // Strings always can be.
		metadata[table.ValueLabelsKey] = string(labels)
	}
	return arrow.Field{Name: v.realName(), Nullable: true, Metadata: arrow.MetadataFrom(metadata)}
}

// arrayOf gives whole numbers an integer type, since SAS has none and R writes none, and
// their default imputations should be whole too. It is wide, so as not to bound them.
func arrayOf(v Variable) (arrow.Array, error) {
	if v.Kind == Text {
		texts, err := v.Texts()
		if err != nil {
			return nil, err
		}
		return arrays.FromLabels(arrow.BinaryTypes.String, len(texts), func(row int) (string, bool) {
			return texts[row], texts[row] != ""
		})
	}
	values, _ := v.Numbers()
	if column := restored(v, values); column != nil && column.Check(len(values)) == nil {
		return column.Array()
	}
	if times := timesOf(v, values); times != nil {
		return times, nil
	}
	switch {
	case v.Notes[typeNote] != "float" && wholeUpTo(values, arrays.LargestExactInteger):
		return arrays.FromNumbers(arrow.PrimitiveTypes.Int64, values)
	case v.Kind == Float:
		return arrays.FromNumbers(arrow.PrimitiveTypes.Float32, values)
	}
	return arrays.FromNumbers(arrow.PrimitiveTypes.Float64, values)
}

func wholeUpTo(values []float64, limit float64) bool {
	return !slices.ContainsFunc(values, func(value float64) bool {
		return !math.IsNaN(value) && (value != math.Trunc(value) || math.Abs(value) > limit)
	})
}

// restored returns a variable that was a boolean or a factor when we wrote it, or nil.
func restored(v Variable, values []float64) *table.Column {
	was := v.Notes[typeNote]
	if was == "boolean" {
		return table.Booleans("", values)
	} else if was != "factor" && was != "ordered" {
		return nil
	}
	levels := make([]string, len(v.Values))
	for i, label := range v.Values {
		levels[i] = label.Label
		if label.Value != strconv.Itoa(i+1) {
			return nil
		}
	}
	positions := make([]float64, len(values))
	for row, value := range values {
		positions[row] = value - 1
	}
	return table.Categories("", positions, levels, was == "ordered")
}
