package stata

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

const (
	longestLabel      = 80     // in characters, of a variable or a data set
	longestValueLabel = 32_000 // in bytes
)

const (
	cutDataSetLabel   format.Loss = "the data set's label is cut to 80 characters"
	cutVariableLabels format.Loss = "variable labels are cut to 80 characters"
	cutValueLabels    format.Loss = "value labels are cut to 32,000 bytes"
	lostValueLabels   format.Loss = "Stata labels only whole numbers of up to 2,147,483,620 and missing codes, " +
		"so other value labels are left out"
	changedNames format.Loss = "names that Stata does not allow are changed"
)

// fitLabels cuts or drops the labels that Stata cannot hold, and reports them.
func fitLabels(d *labelled.Dataset, losses *format.Losses) {
	if fitted := clipped(d.Label); fitted != d.Label {
		d.Label = fitted
		losses.Add(cutDataSetLabel, "")
	}
	for j := range d.Variables {
		v := &d.Variables[j]
		if fitted := clipped(v.Label); fitted != v.Label {
			v.Label = fitted
			losses.Add(cutVariableLabels, v.Name)
		}
		var kept []table.ValueLabel
		for _, label := range v.Values {
			if v.Kind == labelled.Text || !isStorable(label.Value) {
				losses.Add(lostValueLabels, v.Name)
				continue
			}
			if len(label.Label) > longestValueLabel {
				label.Label = strings.ToValidUTF8(label.Label[:longestValueLabel], "")
				losses.Add(cutValueLabels, v.Name)
			}
			kept = append(kept, label)
		}
		slices.SortStableFunc(kept, func(a, b table.ValueLabel) int { return cmp.Compare(storedValue(a), storedValue(b)) })
		v.Values = kept
	}
}

// clipped keeps the characters that a label has room for.
func clipped(label string) string {
	characters := []rune(label)
	return string(characters[:min(len(characters), longestLabel)])
}

// isStorable reports whether a value can have a label: a long below those that stand for missing values, or one of those.
func isStorable(value string) bool {
	if number, err := strconv.ParseInt(value, 10, 32); err == nil {
		return number < int64(numericTypes[typeLong].missing)
	}
	return value == "." || len(value) == 2 && value[0] == '.' && 'a' <= value[1] && value[1] <= 'z'
}
