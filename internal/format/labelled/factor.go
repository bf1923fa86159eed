package labelled

import (
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/table"
)

// setFactor makes the variable a factor's codes from 1, with its levels for value labels, and returns the codes.
func (v *Variable) setFactor(c *table.Column) []float64 {
	v.Kind = Integer
	v.Notes[typeNote] = "factor"
	if c.Ordered() {
		v.Notes[typeNote] = "ordered"
	}
	reasons := reasonsAmong(v.Values)
	v.Values = nil
	for i, level := range c.Levels() {
		v.Values = append(v.Values, table.ValueLabel{Value: strconv.Itoa(i + 1), Label: level})
	}
	v.Values = append(v.Values, reasons...)
	codes := slices.Clone(c.Values())
	for row := range codes {
		codes[row]++
	}
	return codes
}

func isReason(l table.ValueLabel) bool { return strings.HasPrefix(l.Value, ".") }

// reasonsAmong returns the labels that are of missing codes.
func reasonsAmong(labels []table.ValueLabel) []table.ValueLabel {
	return slices.DeleteFunc(slices.Clone(labels), func(l table.ValueLabel) bool { return !isReason(l) })
}

// factorLevels returns the levels of a variable that was written as a factor. One that has since
// been given other codes in its program is no factor, and stays labelled numbers.
func (v Variable) factorLevels() (levels []string, isFactor bool) {
	if was := v.Notes[typeNote]; v.Kind == Text || was != "factor" && was != "ordered" {
		return nil, false
	}
	for _, label := range v.Values {
		if isReason(label) {
			continue
		}
		levels = append(levels, label.Label)
		if label.Value != strconv.Itoa(len(levels)) {
			return nil, false
		}
	}
	if v.WholeRange != nil {
		return levels, v.WholeRange.Least >= 1 && v.WholeRange.Greatest <= int64(len(levels))
	}
	codes, _, _ := v.numbers() // An error is for whoever asks for the column.
	belowOne := slices.ContainsFunc(codes, func(code float64) bool { return code < 1 })
	return levels, !belowOne && wholeUpTo(codes, float64(len(levels)))
}

// factorArray is the inverse of setFactor.
func factorArray(v Variable, levels []string) (arrow.Array, error) {
	codes, _, err := v.numbers()
	if err != nil {
		return nil, err
	}
	positions := make([]float64, len(codes))
	for row, code := range codes {
		positions[row] = code - 1
	}
	return table.Categories("", positions, levels, v.Notes[typeNote] == "ordered").Array()
}
