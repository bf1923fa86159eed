package analysis

import (
	"math"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/estimator"
)

// Result is the outcome of an analysis.
type Result struct {
	Rule combine.Rule
	// Kind is empty, and M and R are 1, for a plain table.
	Kind   release.Kind
	M, R   int
	Design survey.Spec
	// Estimates are in order of request, estimand, domain and term.
	Estimates   []Estimate
	Tests       []Test
	Covariances []Covariance
	Splines     []Spline
	Warnings    []release.Warning
	// VariableLabels and ValueLabels have what the file says of the columns that were used, and of their values.
	VariableLabels map[string]string
	ValueLabels    map[string]map[string]string
}

// Estimate is the inference for one term of an estimand in one domain.
type Estimate struct {
	Estimand string
	Term     string
	By       Domain
	Where    string
	combine.Inference
	// NoVariance says why the estimate has no variance, or is empty. Its variance, DF, FMI and limits are then NaN.
	NoVariance string
	// Level is the confidence level that was asked for.
	Level float64
	Scale Scale
	// IntervalMethod is the one that was asked for, if this is a proportion.
	IntervalMethod IntervalMethod
	// Standardized is the path of the standard population, if there is one.
	Standardized string
	// DesignEffect is the complete-data variance over that of a simple random sample with
	// replacement. It is zero unless asked for.
	DesignEffect float64
	// Rows counts the domain's rows that were used, on average over the imputations.
	// Dropped counts the rows, in any domain, left out for a missing value.
	Rows, Dropped int
	// Cell is nil unless the estimand is a two-way table.
	Cell *Cell
	// Imputations holds the analysis of each table.
	Imputations []combine.Estimate
	// TermLabel is the term in the file's labels, as in "sex: Female", or empty if it has none.
	TermLabel string
}

// Scale says what kind of number an estimate is, where that matters.
type Scale uint8

// The scales.
const (
	ScalePlain       = Scale(estimator.Plain)
	ScaleProportion  = Scale(estimator.Proportion)
	ScaleCorrelation = Scale(estimator.Correlation)
	ScaleLogOdds     = Scale(estimator.LogOdds)
	ScaleLogRate     = Scale(estimator.LogRate)
)

// Limits returns the confidence interval at the level that was asked for.
func (e Estimate) Limits() (lower, upper float64) { return e.Interval(e.Level) }

// Interval returns the confidence interval at any level. Unless a method was asked for, that of a
// proportion is formed on the logit scale and that of a correlation on Fisher's, so that they stay in range.
func (e Estimate) Interval(level float64) (lower, upper float64) {
	lower, upper = e.Inference.Interval(level)
	q := e.Estimate
	half := (upper - lower) / 2
	switch {
	case e.NoVariance != "" || e.IntervalMethod == IntervalWald:
	case e.IntervalMethod == IntervalKornGraubard:
		return e.kornGraubard(level)
	case e.Scale == ScaleProportion && q > 0 && q < 1:
		odds := (1 - q) / q
		factor := math.Exp(half / (q * (1 - q)))
		return 1 / (1 + odds*factor), 1 / (1 + odds/factor)
	case e.Scale == ScaleProportion:
		return max(lower, 0), min(upper, 1)
	case e.Scale == ScaleCorrelation && math.Abs(q) < 1:
		return math.Tanh(math.Atanh(q) - half/(1-q*q)), math.Tanh(math.Atanh(q) + half/(1-q*q))
	case e.Scale == ScaleCorrelation:
		return max(lower, -1), min(upper, 1)
	}
	return lower, upper
}

// Domain has the value of each column that the estimates are by. It is empty for the whole sample.
type Domain []Group

// String gives a domain as in "region = West, sex = F".
func (d Domain) String() string {
	groups := make([]string, len(d))
	for i, group := range d {
		groups[i] = group.Column + " = " + group.Value
	}
	return strings.Join(groups, ", ")
}

// Group is a column's value in a domain.
type Group struct{ Column, Value string }

// Test is a joint test on the terms of an estimand in one domain.
type Test struct {
	Estimand   string
	By         Domain
	Hypothesis string
	Method     TestMethod
	combine.Test
	// Where is the condition of its request, if there is one.
	Where string
}

func (t Test) within() string {
	if len(t.By) == 0 {
		return ""
	}
	return " for " + describe("", t.By)
}

// Covariance is the total covariance of an estimand's terms in one domain.
type Covariance struct {
	Estimand string
	By       Domain
	Terms    []string
	Matrix   [][]float64
	// FMI is the fraction of missing information about the terms together. It is nil unless the rule is
	// Rubin's or Barnard and Rubin's.
	FMI *float64
}
