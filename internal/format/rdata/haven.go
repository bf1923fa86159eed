package rdata

import (
	"math"
	"slices"
	"strconv"

	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// variableOf returns numbers or text, with the attributes of the package haven: label, labels and,
// for the values that SPSS takes for missing, na_values and na_range.
func variableOf(name string, column *object) labelled.Variable {
	v := labelled.Variable{
		Name:        name,
		Label:       column.firstString("label"),
		StataFormat: column.firstString("format.stata"),
		Values:      valueLabels(column.attribute("labels")),
	}
	if column.texts != nil {
		v.Kind = labelled.Text
		v.Texts = func() ([]string, error) { return textsOf(column), nil }
		return v
	}
	missing := userMissing(column)
	v.Values = append(v.Values, reasonLabels(missing, v.Values)...)
	v.Numbers = func() ([]float64, []byte) {
		values := column.numbers()
		return labelled.DecodeNumbers(column.length, func(row int) (float64, byte) {
			value := values[row]
			if math.IsNaN(value) {
				return math.NaN(), tagOf(value)
			} else if i, found := missing[value]; found {
				return math.NaN(), letter(i)
			}
			return value, 0
		})
	}
	if !column.tagged && len(missing) == 0 {
		v.Codes = func() []byte { return nil } // So it is not decoded until it is asked for.
	}
	return v
}

func textsOf(column *object) []string {
	texts := column.strings()
	missing := column.attribute("na_values").strings()
	for row, value := range texts {
		if slices.Contains(missing, value) {
			texts[row] = ""
		}
	}
	return texts
}

// userMissing numbers the values that SPSS takes for missing. Those that are named or labelled come
// first, so that files with one dictionary agree on them; then the others of the range that occur.
func userMissing(column *object) map[float64]int {
	named := column.attribute("na_values").numbers()
	var others []float64
	if ends := column.attribute("na_range").numbers(); len(ends) == 2 {
		outside := func(value float64) bool { return !(ends[0] <= value && value <= ends[1]) }
		named = append(named, slices.DeleteFunc(column.attribute("labels").numbers(), outside)...)
		others = slices.DeleteFunc(column.numbers(), outside)
	}
	slices.Sort(named)
	slices.Sort(others)
	positions := map[float64]int{}
	for _, value := range slices.Concat(named, others) {
		if _, found := positions[value]; !found && !math.IsNaN(value) {
			positions[value] = len(positions)
		}
	}
	return positions
}

const letterCount = 26

// letter returns the code of a user-missing value. Any beyond the alphabet share its last letter.
func letter(position int) byte { return byte('a' + min(position, letterCount-1)) }

// reasonLabels labels each code as its value is labelled, or else with the value itself.
func reasonLabels(missing map[float64]int, labels []table.ValueLabel) []table.ValueLabel {
	reasons := make([]table.ValueLabel, min(len(missing), letterCount))
	for value, i := range missing {
		if i >= letterCount {
			continue
		}
		spelled := strconv.FormatFloat(value, 'f', -1, 64)
		reasons[i] = table.ValueLabel{Value: "." + string(rune(letter(i))), Label: spelled}
		if at := slices.IndexFunc(labels, func(l table.ValueLabel) bool { return l.Value == spelled }); at >= 0 {
			reasons[i].Label = labels[at].Label
		}
	}
	if len(missing) > letterCount {
		reasons[letterCount-1].Label = "other user-missing values"
	}
	return reasons
}

// tagOf returns the letter of a tagged missing value, in lower case, or 0.
func tagOf(value float64) byte {
	switch tag := byte(math.Float64bits(value) >> tagShift); {
	case !math.IsNaN(value):
		return 0
	case 'a' <= tag && tag <= 'z' || tag == '_':
		return tag
	case 'A' <= tag && tag <= 'Z':
		return tag - 'A' + 'a'
	}
	return 0
}

// valueLabels reads a vector of values whose names are their labels.
func valueLabels(stored *object) (labels []table.ValueLabel) {
	values := stored.strings()
	for _, value := range stored.numbers() {
		switch tag := tagOf(value); {
		case tag != 0:
			values = append(values, "."+string(rune(tag)))
		case math.IsNaN(value):
			values = append(values, ".")
		default:
			values = append(values, strconv.FormatFloat(value, 'f', -1, 64))
		}
	}
	names := stored.names()
	for i := range min(len(names), len(values)) {
		labels = append(labels, table.ValueLabel{Value: values[i], Label: names[i]})
	}
	return labels
}
