package arrowio

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/arrow"
	"golang.org/x/text/encoding"

	"github.com/mi/mi/internal/statfile"
	"github.com/mi/mi/internal/text"
)

func (o ReadOptions) readLabelled(content readerAt, read func([]byte, statfile.Decoder) (*statfile.Dataset, error)) (*Table, error) {
	all, err := readAll(content, 3)
	if err != nil {
		return nil, err
	}
	var (
		named   encoding.Encoding
		assumed bool
		opening = true
	)
	if o.Encoding != "" {
		named, _ = text.Encoding(o.Encoding) // Checked already.
	}
	d, err := read(all, func(field []byte) string {
		if opening && named == nil && !utf8.Valid(field) {
			assumed = true
		}
		return text.DecodeField(field, named)
	})
	if opening = false; err != nil {
		return nil, err
	}
	table, err := newTable("", d.Rows, entriesOf(d))
	if err == nil && d.Label != "" {
		table.metadata = arrow.MetadataFrom(map[string]string{labelKey: d.Label})
	}
	if err == nil && assumed {
		table.warnings = []string{"it is not UTF-8, and was read as Windows-1252; if its letters look wrong, give --encoding"}
	}
	return table, err
}

func entriesOf(d *statfile.Dataset) (entries []*entry) {
	taken := map[string]bool{}
	for _, v := range d.Variables {
		taken[cmp.Or(v.Notes[nameNote], v.Name)] = true
	}
	for _, v := range d.Variables {
		field := fieldOf(v)
		entries = append(entries, &entry{field: field, read: func() (arrow.Array, error) { return arrayOf(v) }})
		if v.Kind == statfile.Text {
			continue
		}
		if _, codes := v.Numbers(); codes != nil && !taken[CodesColumn(field.Name)] {
			entries = append(entries, &entry{field: arrow.Field{Name: CodesColumn(field.Name), Nullable: true}, read: func() (arrow.Array, error) {
				return labelArray(arrow.BinaryTypes.String, len(codes), func(row int) (string, bool) {
					if codes[row] == 0 {
						return noCode, true
					}
					return "." + string(rune(codes[row])), true
				})
			}})
		}
	}
	return entries
}

func fieldOf(v statfile.Variable) arrow.Field {
	metadata := map[string]string{}
	if v.Label != "" && v.Label != v.Notes[nameNote] {
		metadata[labelKey] = v.Label
	}
	if v.Format != "" && v.Kind != statfile.Text {
		metadata[formatKey] = v.Format
	}
	if len(v.Values) > 0 && v.Notes[typeNote] == "" {
		labels, _ := json.Marshal(v.Values) // Strings always can be.
		metadata[valueLabelsKey] = string(labels)
	}
	return arrow.Field{Name: cmp.Or(v.Notes[nameNote], v.Name), Nullable: true, Metadata: arrow.MetadataFrom(metadata)}
}

// arrayOf gives whole numbers an integer type, since SAS has none and R writes none, and
// their default imputations should be whole too. It is wide, so as not to bound them.
func arrayOf(v statfile.Variable) (arrow.Array, error) {
	if v.Kind == statfile.Text {
		texts, err := v.Texts()
		if err != nil {
			return nil, err
		}
		return labelArray(arrow.BinaryTypes.String, len(texts), func(row int) (string, bool) { return texts[row], texts[row] != "" })
	}
	values, _ := v.Numbers()
	valid := bitmap(len(values), func(row int) bool { return !math.IsNaN(values[row]) })
	wholeUpTo := func(limit float64) bool {
		return !slices.ContainsFunc(values, func(value float64) bool {
			return !math.IsNaN(value) && (value != math.Trunc(value) || math.Abs(value) > limit)
		})
	}
	if column := restored(v, values); column != nil && column.check(len(values)) == nil {
		return column.array()
	}
	switch {
	case v.Kind == statfile.Date && wholeUpTo(1e9):
		return fixedArray(arrow.FixedWidthTypes.Date32, len(values), valid, pack(values, func(days float64) int32 { return int32(days - daysTo1970) })), nil
	case v.Kind == statfile.Time && !slices.ContainsFunc(values, func(value float64) bool { return math.Abs(value) > 1e15 }):
		microseconds := func(milliseconds float64) int64 {
			return int64(math.Round(1000*milliseconds)) - 1000*daysTo1970*millisecondsPerDay
		}
		return fixedArray(&arrow.TimestampType{Unit: arrow.Microsecond}, len(values), valid, pack(values, microseconds)), nil
	case v.Notes[typeNote] != "float" && wholeUpTo(largestExactInteger):
		return numberArray(arrow.PrimitiveTypes.Int64, values)
	case v.Kind == statfile.Float:
		return numberArray(arrow.PrimitiveTypes.Float32, values)
	}
	return numberArray(arrow.PrimitiveTypes.Float64, values)
}

// restored returns a variable that was a boolean or a factor when we wrote it, or nil.
func restored(v statfile.Variable, values []float64) *Column {
	was := v.Notes[typeNote]
	if was == "boolean" {
		return Booleans("", values)
	} else if was != "factor" && was != "ordered" {
		return nil
	}
	levels, positions := make([]string, len(v.Values)), make([]float64, len(values))
	for i, label := range v.Values {
		if levels[i] = label.Label; label.Value != strconv.Itoa(i+1) {
			return nil
		}
	}
	for row, value := range values {
		positions[row] = value - 1
	}
	return Categories("", positions, levels, was == "ordered")
}
