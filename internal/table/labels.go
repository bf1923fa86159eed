package table

import (
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strings"
)

// What a file says of a column is kept in its metadata, and so passes through formats that have any.
const (
	// LabelKey has the label of a variable, or of a whole table.
	LabelKey = "mi:label"
	// ValueLabelsKey has a variable's ValueLabels, as JSON.
	ValueLabelsKey = "mi:value_labels"
	// LevelsKey has a factor's levels in order, as JSON, where its format would lose them.
	LevelsKey = "mi:levels"
	// StataFormatKey has a variable's display format in Stata.
	StataFormatKey = "mi:stata_format"
	// TextLayoutKey has the layout, as package time writes them, of dates that were read from a text file.
	TextLayoutKey = "mi:text_layout"
)

// ValueLabel labels a whole number, or a missing code such as ".a".
type ValueLabel struct {
	Value string `json:"value"`
	Label string `json:"label"`
}

// Extended missing values such as .a are missing like any other. Which each was is in a
// text column beside the variable, so that it survives any format and any order of rows.
const (
	codesSuffix = "_missing"
	// NoCode is that column's value in the other rows.
	NoCode = "none"
)

var missingCode = regexp.MustCompile(`^(` + NoCode + `|\.[a-z_])$`)

// CodesColumn names the column that tells a variable's extended missing values apart.
func CodesColumn(variable string) string { return variable + codesSuffix }

// HoldsMissingCodes reports whether the column is some variable's CodesColumn.
func (c *Column) HoldsMissingCodes() bool {
	return strings.HasSuffix(c.Name(), codesSuffix) && len(c.levels) > 0 &&
		!slices.ContainsFunc(c.levels, func(level string) bool { return !missingCode.MatchString(level) })
}

// Description returns the variable's label, if its file gave it one.
func (c *Column) Description() string {
	label, _ := c.field.Metadata.GetValue(LabelKey)
	return label
}

// FullyLabelled reports whether the column is numbers that each have a value label, and so are likely to be codes.
func (c *Column) FullyLabelled() bool {
	labelled := map[float64]bool{}
	for _, label := range c.ValueLabels() {
		var value float64
		if json.Unmarshal([]byte(label.Value), &value) == nil {
			labelled[value] = true
		}
	}
	unlabelled := func(value float64) bool { return !math.IsNaN(value) && !labelled[value] }
	return len(labelled) > 0 && c.typ != Category && !slices.ContainsFunc(c.values, unlabelled)
}

// ValueLabels returns the labels that the column's file gave its values.
func (c *Column) ValueLabels() (labels []ValueLabel) {
	text, ok := c.field.Metadata.GetValue(ValueLabelsKey)
	if !ok || json.Unmarshal([]byte(text), &labels) != nil {
		return nil
	}
	return labels
}
