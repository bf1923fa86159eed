package frame

import (
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
)

// MissingCodes has the values that stand for no answer, by column.
type MissingCodes map[string][]string

// ParseMissingCodes reads declarations such as "trust=98,99" or "a,b=-9". Backticks quote a name or
// a code that has a comma or an equals sign. A code may be given by its value label.
func ParseMissingCodes(t *arrowio.Table, declarations []string) (MissingCodes, error) {
	declared := MissingCodes{}
	for _, text := range declarations {
		sides := splitUnquoted(text, '=')
		if len(sides) != 2 || len(listItems(sides[0])) == 0 || len(listItems(sides[1])) == 0 {
			return nil, fault.New(fault.InvalidOption, "missing",
				"%s needs a column and its codes, as in trust=98,99, not %q", fault.Option("missing"), text)
		}
		for _, name := range listItems(sides[0]) {
			if err := t.Require(name); err != nil {
				return nil, err
			}
			for _, code := range listItems(sides[1]) {
				declared[name] = append(declared[name], valuesCalled(t, name, code)...)
			}
			slices.Sort(declared[name])
			declared[name] = slices.Compact(declared[name])
		}
	}
	return declared, nil
}

// valuesCalled returns the values that have a label, or else the text itself. A number is never taken for a label.
func valuesCalled(t *arrowio.Table, name, text string) (values []string) {
	_, labels := (*table.Table)(t).Labels(name)
	for _, label := range labels {
		if label.Label == text && !isNumber(text) {
			values = append(values, label.Value)
		}
	}
	if values == nil {
		return []string{text}
	}
	return values
}

func splitUnquoted(text string, separator rune) []string {
	quoted := false
	return strings.FieldsFunc(text, func(r rune) bool {
		quoted = quoted != (r == '`')
		return r == separator && !quoted
	})
}

func listItems(text string) (items []string) {
	for _, item := range splitUnquoted(text, ',') {
		if item = strings.Trim(strings.TrimSpace(item), "`"); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// Declaration is the inverse of ParseMissingCodes, for one column.
func Declaration(name string, codes []string) string {
	items := append([]string{name}, codes...)
	for i, item := range items {
		if strings.ContainsAny(item, ",=") {
			items[i] = "`" + item + "`"
		}
	}
	return items[0] + "=" + strings.Join(items[1:], ",")
}

// Apply returns the table with the codes made missing. Closing either closes both.
func (m MissingCodes) Apply(t *arrowio.Table) *arrowio.Table {
	for name, codes := range m {
		t = (*arrowio.Table)((*table.Table)(t).WithMissingCodes(name, codes))
	}
	return t
}
