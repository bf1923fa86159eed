package arrowio

import (
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/statfile"
)

// What Stata and SAS files say of a column is kept in its metadata, and so passes through
// Parquet and Arrow files.
const (
	labelKey       = "mi:label"
	valueLabelsKey = "mi:value_labels"
	formatKey      = "mi:stata_format"
)

// Characteristics of a Stata variable, for what its format cannot say.
const (
	nameNote = "mi_name"
	typeNote = "mi_type"
)

// Extended missing values such as .a are missing like any other. Which each was is in a
// text column beside the variable, so that it survives any format and any order of rows.
const (
	codesSuffix = "_missing"
	noCode      = "none"
)

var missingCode = regexp.MustCompile(`^(` + noCode + `|\.[a-z_])$`)

// The epoch of Stata and SAS is 1960.
const (
	daysTo1970         = 3653
	millisecondsPerDay = 24 * 60 * 60 * 1000
)

// CodesColumn names the column that tells a variable's extended missing values apart.
func CodesColumn(variable string) string { return variable + codesSuffix }

// HoldsMissingCodes reports whether the column is some variable's CodesColumn.
func (c *Column) HoldsMissingCodes() bool {
	return strings.HasSuffix(c.Name(), codesSuffix) && len(c.levels) > 0 &&
		!slices.ContainsFunc(c.levels, func(level string) bool { return !missingCode.MatchString(level) })
}

// Description returns the variable's label, if its file gave it one.
func (c *Column) Description() string {
	label, _ := c.field.Metadata.GetValue(labelKey)
	return label
}

// FullyLabelled reports whether the column is numbers that each have a value label, and so are likely to be codes.
func (c *Column) FullyLabelled() bool {
	labelled := map[float64]bool{}
	for _, label := range valueLabelsOf(c.field) {
		var value float64
		if json.Unmarshal([]byte(label.Value), &value) == nil {
			labelled[value] = true
		}
	}
	return len(labelled) > 0 && c.typ != Category && !slices.ContainsFunc(c.values, func(value float64) bool { return !math.IsNaN(value) && !labelled[value] })
}

func valueLabelsOf(field arrow.Field) (labels []statfile.ValueLabel) {
	if text, ok := field.Metadata.GetValue(valueLabelsKey); ok && json.Unmarshal([]byte(text), &labels) != nil {
		return nil
	}
	return labels
}
