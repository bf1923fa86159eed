package labelled

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// Parts returns the makings of the data set's table, which has a column of codes after each variable
// with extended missing values. A reader should add its own warnings to those that it has.
func (d *Dataset) Parts(source string) table.Parts {
	parts := table.Parts{Source: source, Rows: d.Rows}
	if d.Label != "" {
		parts.Metadata = arrow.MetadataFrom(map[string]string{table.LabelKey: d.Label})
	}
	byName := map[string]*Variable{}
	for j, v := range d.Variables {
		byName[v.realName()] = &d.Variables[j]
	}
	var withoutReasons []string
	for _, v := range d.Variables {
		parts.Entries = append(parts.Entries, entryOf(v))
		codes := v.codes()
		if codes == nil {
			continue
		}
		name := table.CodesColumn(v.realName())
		if other := byName[name]; other == nil {
			parts.Entries = append(parts.Entries, codesEntry(name, codes))
		} else if !other.spells(codes) {
			withoutReasons = append(withoutReasons, v.realName())
		}
	}
	parts.Warnings = ReasonsLeftOut(withoutReasons)
	return parts
}

// ReasonsLeftOut returns the warning, if any, for variables whose column of reasons has a name that is taken.
func ReasonsLeftOut(variables []string) []string {
	if len(variables) == 0 {
		return nil
	}
	return []string{fmt.Sprintf(
		"the reasons why values are missing are left out, since the name of their column, such as %s, is taken; "+
			"rename that column to keep them: %s",
		table.CodesColumn(variables[0]), format.ListColumns(variables))}
}

// numbers decodes a variable that is not text.
func (v Variable) numbers() (values []float64, codes []byte, err error) {
	if v.ReadNumbers != nil {
		return v.ReadNumbers()
	}
	values, codes = v.Numbers()
	return values, codes, nil
}

// codes returns the reader of the variable's extended missing codes, or nil if it has none.
func (v Variable) codes() func() ([]byte, error) {
	var codes []byte
	switch {
	case v.HasCodes:
		return func() ([]byte, error) {
			_, codes, err := v.numbers()
			return codes, err
		}
	case v.Codes != nil:
		codes = v.Codes()
	case v.ReadNumbers == nil && v.Kind != Text:
		_, codes = v.Numbers()
	}
	if codes == nil {
		return nil
	}
	return func() ([]byte, error) { return codes, nil }
}

// spells reports whether the variable has all these codes as text, as does one that was written
// beside a variable in which some had been filled.
func (v Variable) spells(read func() ([]byte, error)) bool {
	if v.Kind != Text {
		return false
	}
	texts, textsErr := v.textArray()
	codes, codesErr := read()
	if textsErr != nil || codesErr != nil {
		return false
	}
	text := arrays.Text(texts)
	for row, code := range codes {
		if code != 0 && text(row) != spellCode(code) {
			return false
		}
	}
	return true
}

func spellCode(code byte) string { return "." + string(rune(code)) }

func entryOf(v Variable) *table.Entry {
	if levels, isFactor := v.factorLevels(); isFactor {
		v.Values = reasonsAmong(v.Values)
		return table.NewEntry(fieldOf(v), func() (arrow.Array, error) { return factorArray(v, levels) })
	}
	if v.Notes[typeNote] == "boolean" {
		v.Values = slices.DeleteFunc(slices.Clone(v.Values), spellsBoolean)
	}
	entry := table.NewEntry(fieldOf(v), func() (arrow.Array, error) { return arrayOf(v) })
	if v.Undated == nil && v.Kind != LeapTime {
		return entry
	}
	plain := v
	plain.Kind = Double
	if v.Undated != nil {
		plain.Numbers = v.Undated
	}
	return entry.OrUndated(func() (arrow.Array, error) { return arrayOf(plain) })
}

// spellsBoolean reports whether a label says only what the type says.
func spellsBoolean(l table.ValueLabel) bool {
	return l == table.ValueLabel{Value: "0", Label: "false"} || l == table.ValueLabel{Value: "1", Label: "true"}
}

func (v Variable) realName() string { return cmp.Or(v.Notes[NameNote], v.Name) }

func codesEntry(name string, read func() ([]byte, error)) *table.Entry {
	return table.NewEntry(arrow.Field{Name: name, Nullable: true}, func() (arrow.Array, error) {
		codes, err := read()
		if err != nil {
			return nil, err
		}
		texts := slices.Repeat([]string{table.NoCode}, len(codes))
		for row, code := range codes {
			if code != 0 {
				texts[row] = spellCode(code)
			}
		}
		return arrayOfTexts(texts)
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
	if len(v.Values) > 0 {
		labels, _ := json.Marshal(v.Values) // Strings always can be.
		metadata[table.ValueLabelsKey] = string(labels)
	}
	return arrow.Field{Name: v.realName(), Nullable: true, Metadata: arrow.MetadataFrom(metadata)}
}

// arrayOf gives whole numbers an integer type, since SAS has none and R writes none, and
// their default imputations should be whole too. It is wide, so as not to bound them.
func arrayOf(v Variable) (arrow.Array, error) {
	if v.Kind == Text {
		return v.textArray()
	}
	values, _, err := v.numbers()
	if err != nil {
		return nil, err
	}
	if flags := table.Booleans("", values); v.Notes[typeNote] == "boolean" && flags.Check(len(values)) == nil {
		return flags.Array()
	}
	if times := timesOf(v, values); times != nil {
		return times, nil
	}
	switch {
	case v.Notes[typeNote] != "float" && (v.WholeRange != nil || wholeUpTo(values, arrays.LargestExactInteger)):
		if v.ReadNumbers == nil {
			values = slices.Clone(values) // Numbers may give a slice that it keeps.
		}
		return integerArray(values), nil
	case v.Kind == Float:
		return arrays.FromNumbers(arrow.PrimitiveTypes.Float32, values)
	}
	return arrays.FromNumbers(arrow.PrimitiveTypes.Float64, values)
}

// integerArray stores whole numbers as integers in their own memory, since fresh memory is most of the cost of reading.
func integerArray(values []float64) arrow.Array {
	present := arrays.Present(values)
	stored := arrow.GetBytes(values)
	integers := arrow.GetData[int64](stored)
	for row, value := range values {
		if math.IsNaN(value) {
			value = 0
		}
		integers[row] = int64(value)
	}
	return arrays.Fixed(arrow.PrimitiveTypes.Int64, len(values), present, stored)
}

func wholeUpTo(values []float64, limit float64) bool {
	return !slices.ContainsFunc(values, func(value float64) bool {
		return !math.IsNaN(value) && (value != math.Trunc(value) || math.Abs(value) > limit)
	})
}
