package frame

import (
	"strings"
	"unicode/utf8"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/table"
)

// Labels is what a file says of a column. Values has the labels of its values, by their text.
type Labels struct {
	Variable string
	Values   map[string]string
}

// LabelsOf decodes nothing.
func LabelsOf(t *arrowio.Table, name string) Labels {
	variable, values := (*table.Table)(t).Labels(name)
	labels := Labels{Variable: strings.TrimSpace(variable), Values: map[string]string{}}
	uses := map[string]int{}
	for _, v := range values {
		uses[v.Label]++
	}
	for _, v := range values {
		switch {
		case strings.TrimSpace(v.Label) == "":
		case uses[v.Label] > 1: // Two rows of a table must not read alike.
			labels.Values[v.Value] = v.Label + " (" + v.Value + ")"
		default:
			labels.Values[v.Value] = v.Label
		}
	}
	return labels
}

// ShortName returns a variable's label if there is room for it in a table's cell, and otherwise its name.
func ShortName(name, label string) string {
	const widest = 32
	if label == "" || utf8.RuneCountInString(label) > widest {
		return name
	}
	return label
}
