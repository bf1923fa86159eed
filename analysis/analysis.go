// Package analysis estimates under a sample design, and applies the combining rule
// that matches how the data were made.
//
// Every estimator gives its value and each row's influence on it. The design
// variance and the corrections for imputation are all built on those.
package analysis

import (
	"context"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
)

// Request is a set of estimands over the same domains.
type Request struct {
	// Estimands are expressions such as "mean(y)", "logit(y ~ x)" or "log(total(x) / total(y))".
	Estimands []string `toml:"estimands"`
	// By names columns whose combinations of values are estimated separately.
	By []string `toml:"by"`
	// Where is a condition that selects a subpopulation. The design keeps every PSU.
	Where string `toml:"where"`
	// Missing declares codes for no answer, each as in "trust=98,99". Requests that use a column must agree on its.
	Missing []string `toml:"missing"`
	// Level is the confidence level; zero means 0.95.
	Level float64 `toml:"level"`
	// Interval is for proportions. By default those of classes and conditions have the logit interval, and
	// the mean of a number that is 0 or 1 has Wald's.
	Interval IntervalMethod `toml:"interval"`
	// Standardize is the path of a standard population, for direct standardization: a table with a
	// column for each variable, and the column share.
	Standardize string `toml:"standardize"`
	// Tests are hypotheses about the terms of an estimand, such as "region" or "a = b".
	Tests []string `toml:"tests"`
	// TestMethod defaults to D1.
	TestMethod TestMethod `toml:"test_method"`
	// Robust gives a regression its linearized variance even without a design.
	Robust bool `toml:"robust"`
	// DesignEffects and Covariances add those to the result.
	DesignEffects bool `toml:"deff"`
	Covariances   bool `toml:"covariance"`
}

// Options controls an analysis.
type Options struct {
	// Design describes a plain table. On a release, each part given here replaces the
	// one in the manifest, with a warning.
	Design survey.Spec
	// Categorical names columns of codes that regressions take as factors, besides the manifest's.
	Categorical []string
	// Rule replaces the rule that the data call for, with a warning.
	Rule combine.Rule
	// Stream insists on reading a chunk of each table at a time, as is done for a large one if
	// the estimands are means, totals, proportions, ratios and expressions of them.
	Stream bool
	// Threads does not change the result. Zero means every core.
	Threads int
	// Progress, if set, is told how many tables have been analyzed.
	Progress func(done, total int)
}

// OfTable analyzes a plain table as complete data.
func OfTable(ctx context.Context, table *arrowio.Table, options Options, requests ...Request) (*Result, error) {
	labelled := slices.Concat(options.Categorical, []string{options.Design.Strata, options.Design.PSU, options.Design.SSU})
	for _, request := range requests {
		labelled = append(labelled, request.By...)
	}
	open := func(context.Context, int) (*arrowio.Table, error) {
		derived, err := table.With() // The caller's is not ours to close.
		if err != nil || table.Chunks() > 1 {
			return derived, err
		}
		return frame.KeepLabels(derived, labelled...)
	}
	var assumed warnings
	for _, message := range table.Warnings() {
		assumed.add("file-assumed", "%s: %s", table.Source(), message)
	}
	result, _, err := analyze(ctx, tables{&release.Manifest{M: 1, R: 1}, open}, &options, requests)
	if err != nil {
		return nil, coded(err)
	}
	result.Warnings = append(assumed, result.Warnings...)
	return result, nil
}

// OfRelease analyzes a release under the design and the rule that its manifest calls for.
func OfRelease(ctx context.Context, source *release.Release, options Options, requests ...Request) (*Result, error) {
	manifest := source.Manifest
	result, columns, err := analyze(ctx, tables{&manifest, source.Table}, &options, requests)
	if err != nil {
		return nil, coded(err)
	}
	final, err := source.FinalManifest(ctx)
	for _, warning := range final.Warnings {
		// The analysis looks for similar categories itself.
		if slices.Contains(columns, warning.Variable) && warning.Code != "similar-categories" {
			result.Warnings = append(result.Warnings, warning)
		}
	}
	return result, coded(err)
}

// Check returns an error if a request is malformed, or names a column that is neither
// in the table nor among those that a release of it will add. It reads no data, so it
// can run before a long imputation.
func Check(table *arrowio.Table, added []string, requests ...Request) error {
	queries, err := parseRequests(requests)
	if err != nil {
		return coded(err)
	}
	var expected []*arrowio.Column
	unset := make([]float64, table.Rows())
	for _, q := range queries {
		for _, name := range q.columns() {
			variable, _ := release.FlaggedBy(name)
			if !table.Has(name) && (table.Has(variable) || slices.Contains(added, variable)) {
				expected = append(expected, arrowio.Floats(name, unset))
			}
		}
	}
	if table, err = table.With(expected...); err != nil {
		return coded(err)
	}
	if _, err := declaredCodes(table, requests); err != nil {
		return coded(err)
	}
	if err := requireColumns(table, queries); err != nil {
		return fault.Default(fault.UnknownColumn, err)
	}
	return coded(readStandards(context.Background(), queries, table))
}
