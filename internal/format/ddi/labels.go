package ddi

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// IPUMS gives the special codes of a continuous variable in prose, in lines such as "999999 = N/A",
// of which the first may have its heading run into it.
var codeLine = regexp.MustCompile(`(?m)^(?:Codes)?[ \t]*(-?\d+(?:\.\d+)?)[ \t]*=[ \t]*(\S.*)$`)

// valueLabelsOf reads each code as the field that holds it is read. Text has none, as in Stata.
func valueLabelsOf(v variable, categories []categoryElement, instructions string) (labels []table.ValueLabel) {
	if v.isText {
		return nil
	}
	for _, match := range codeLine.FindAllStringSubmatch(instructions, -1) {
		// A number that is shorter than the field may be a year, or a value with its decimals left off.
		if code := match[1]; len(code) == v.to-v.from || strings.Contains(code, ".") {
			categories = append(categories, categoryElement{code, match[2]})
		}
	}
	seen := map[string]bool{}
	for _, category := range categories {
		value, ok := spellCode(strings.TrimSpace(category.Value), v.decimals)
		if label := strings.TrimSpace(category.Label); ok && label != "" && !seen[value] {
			labels = append(labels, table.ValueLabel{Value: value, Label: label})
			seen[value] = true
		}
	}
	return labels
}

func spellCode(code string, decimals int) (string, bool) {
	if whole, ok := parseWhole([]byte(code)); ok && decimals == 0 {
		return strconv.FormatInt(whole, 10), true
	}
	value, ok := parseNumber([]byte(code), decimals)
	return strconv.FormatFloat(value, 'f', -1, 64), ok
}

// fieldsOf returns the names and labels as the other labelled formats keep them.
func fieldsOf(variables []variable) []arrow.Field {
	var d labelled.Dataset
	for _, v := range variables {
		d.Variables = append(d.Variables, labelled.Variable{
			Name: v.name, Label: v.label, Values: v.valueLabels, Codes: func() []byte { return nil },
		})
	}
	var fields []arrow.Field
	for _, entry := range d.Parts("").Entries {
		fields = append(fields, entry.Field())
	}
	return fields
}

// Label returns an extract that was read from CSV with the codebook's labels. Its decimals are explicit already.
func (c *Codebook) Label(data *table.Table) (*table.Table, error) {
	described := map[string]arrow.Field{}
	for _, field := range fieldsOf(c.variables) {
		described[field.Name] = field
	}
	entries := slices.Clone(data.Entries())
	found := false
	for i, entry := range entries {
		if field, ok := described[entry.Field().Name]; ok {
			entries[i] = entry.WithMetadata(field.Metadata)
			found = true
		}
	}
	if !found {
		return nil, errors.New("it has none of its codebook's variables; name the data file itself")
	}
	return table.Assemble(table.Parts{Source: data.Source(), Rows: data.Rows(), Entries: entries, Warnings: data.Warnings()})
}
