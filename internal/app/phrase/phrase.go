// Package phrase puts numbers, rules and designs into words, alike for the terminal and the report.
package phrase

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/kind"
)

// Fixed prints a number to some decimal places.
func Fixed(value float64, decimals int) string {
	if math.IsNaN(value) {
		return ""
	}
	return strings.TrimPrefix(strconv.FormatFloat(value, 'f', decimals, 64), "+")
}

// Rounder rounds to the third significant digit of the standard error.
func Rounder(estimate, se float64) func(float64) string {
	if math.IsNaN(se) { // There is none, and so there are no limits either.
		return func(value float64) string { return strings.TrimSuffix(strconv.FormatFloat(value, 'g', 6, 64), "NaN") }
	}
	if size := max(math.Abs(estimate), se); se <= 1e-14*size || se < 1e-8 || size >= 1e13 {
		return func(value float64) string { return strconv.FormatFloat(value, 'g', 6, 64) }
	}
	decimals := max(2-int(math.Floor(math.Log10(se))), 0)
	return func(value float64) string { return Fixed(value, decimals) }
}

// DF prints degrees of freedom.
func DF(df float64) string {
	if df >= 1e7 && !math.IsInf(df, 1) {
		return strconv.FormatFloat(df, 'e', 0, 64)
	} else if df >= 100 || df == math.Trunc(df) {
		return Fixed(df, 0)
	}
	return Fixed(df, 1)
}

// P prints a p-value, so that a small one keeps its digits.
func P(p float64) string {
	switch {
	case math.IsNaN(p):
		return ""
	case p == 0:
		return "<1e-300"
	case p < 0.001:
		return strconv.FormatFloat(p, 'e', 1, 64)
	}
	return Fixed(p, 4)
}

// Rows says which rows an estimate is of; it is empty for the whole sample.
func Rows(e analysis.Estimate) string { return strings.Trim(e.Where+"; "+e.By.String(), "; ") }

// Interval names the interval that a proportion was given on request, with any flag from NCHS's standards.
func Interval(e analysis.Estimate) string {
	if outcome, reason := e.NCHS(); reason != "" {
		return fmt.Sprintf("%s; NCHS: %s (%s)", e.IntervalMethod, outcome, reason)
	}
	return string(e.IntervalMethod)
}

// Rule names the rule behind a result.
func Rule(result *analysis.Result) string {
	switch {
	case result.Rule == combine.RuleConditionalMean:
		return "conditional-mean (variance U + C1 + C2)"
	case result.Rule == combine.RuleComplete:
		return "complete (every value is taken as observed)"
	case result.R > 1:
		return fmt.Sprintf("%s (m = %d, r = %d)", result.Rule, result.M, result.R)
	}
	return fmt.Sprintf("%s (m = %d)", result.Rule, result.M)
}

// Design lists a design's parts.
func Design(design survey.Spec) string {
	replicates := string(design.ReplicateMethod) + " replicates"
	if design.ReplicateCount > 0 {
		replicates = fmt.Sprint(design.ReplicateCount, " ", replicates)
	}
	var parts []string
	for _, part := range [][2]string{
		{"weights", design.Weights}, {"strata", design.Strata}, {"PSUs", design.PSU}, {"fpc", design.FPC},
		{"SSUs", design.SSU}, {"SSU fpc", design.SSUFPC},
		{"lonely PSUs", string(design.LonelyPSU)}, {replicates, design.Replicates},
	} {
		if part[1] != "" {
			parts = append(parts, part[0]+" "+part[1])
		}
	}
	if design.Calibrated() {
		parts = append(parts, calibration(design))
	}
	if design.DF > 0 {
		parts = append(parts, fmt.Sprint(design.DF, " df"))
	}
	if len(parts) > 0 && design.DomainDF == survey.DFOfDesign {
		parts = append(parts, "the design's df in every domain")
	}
	if len(parts) == 0 {
		return "none given, so a simple random sample"
	}
	return strings.Join(parts, ", ")
}

// Release says what a release holds.
func Release(m release.Manifest) string {
	if kind.Of(m.Kind).Means {
		return fmt.Sprintf("conditional means for %d rows.", m.Rows)
	}
	size, plural, seed := strconv.Itoa(m.M), "s", ""
	if m.Tables() == 1 {
		plural = ""
	}
	if m.R > 1 {
		size += " × " + strconv.Itoa(m.R)
	}
	if m.Kind.Synthetic() {
		return fmt.Sprintf("%s synthetic file%s of %d rows.", size, plural, m.Rows)
	}
	if m.Seed != nil {
		seed = fmt.Sprintf(", with seed %d", *m.Seed)
	}
	return fmt.Sprintf("%s imputation%s of %d rows%s.", size, plural, m.Rows, seed)
}
