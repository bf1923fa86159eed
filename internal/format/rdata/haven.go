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
		setTexts(&v, column)
	} else {
		setNumbers(&v, column)
	}
	return v
}

func setTexts(v *labelled.Variable, column *object) {
	missing := slices.Compact(slices.Sorted(slices.Values(column.attribute("na_values").strings())))
	v.Kind = labelled.Text
	v.Values = append(v.Values, labelled.ReasonLabels(missing, v.Values)...)
	v.Texts = func() ([]string, error) {
		texts := column.strings()
		return labelled.Blank(texts, labelled.CodesOf(texts, missing), ""), nil
	}
	if len(missing) > 0 {
		v.Codes = func() []byte { return labelled.CodesOf(column.strings(), missing) }
	}
}

func setNumbers(v *labelled.Variable, column *object) {
	missing := userMissing(column)
	spelled := make([]string, len(missing))
	for i, value := range missing {
		spelled[i] = strconv.FormatFloat(value, 'f', -1, 64)
	}
	v.Values = append(v.Values, labelled.ReasonLabels(spelled, v.Values)...)
	letters := labelled.Letters(missing)
	v.Numbers = func() ([]float64, []byte) {
		values := column.numbers()
		return labelled.DecodeNumbers(column.length, func(row int) (float64, byte) {
			value := values[row]
			if math.IsNaN(value) {
				return math.NaN(), tagOf(value)
			} else if letter := letters[value]; letter != 0 {
				return math.NaN(), letter
			}
			return value, 0
		})
	}
	if !column.tagged && len(missing) == 0 {
		v.Codes = func() []byte { return nil } // So it is not decoded until it is asked for.
	}
}

// userMissing lists the numbers that SPSS takes for missing, in the order of their letters.
func userMissing(column *object) []float64 {
	declared := labelled.UserMissing{Values: column.attribute("na_values").numbers()}
	ends := column.attribute("na_range").numbers()
	if len(ends) != 2 {
		return declared.InOrder(nil, nil)
	}
	declared.HasRange = true
	declared.Low, declared.High = ends[0], ends[1]
	return declared.InOrder(column.attribute("labels").numbers(), column.numbers())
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
