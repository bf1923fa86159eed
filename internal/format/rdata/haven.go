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
	declaredMissing := userMissing(column)
	v.Numbers = func() ([]float64, []byte) {
		return labelled.DecodeNumbers(column.length, func(row int) (float64, byte) {
			value := column.number(row)
			if math.IsNaN(value) || declaredMissing(value) {
				return math.NaN(), tagOf(value)
			}
			return value, 0
		})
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

func userMissing(column *object) func(float64) bool {
	values := column.attribute("na_values").numbers()
	ends := column.attribute("na_range").numbers()
	return func(value float64) bool {
		return slices.Contains(values, value) || len(ends) == 2 && ends[0] <= value && value <= ends[1]
	}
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
