// Package analysis estimates under a sample design, and applies the combining rule
// that matches how the data were made.
//
// Every estimator gives its value and each row's influence on it. The design
// variance and the corrections for imputation are all built on those.
package analysis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/memory"
	"github.com/mi/mi/internal/parallel"
	"github.com/mi/mi/internal/stream"
)

// Request is a set of estimands over the same domains.
type Request struct {
	// Estimands are expressions such as "mean(y)", "logit(y ~ x)" or "log(total(x) / total(y))".
	Estimands []string `toml:"estimands"`
	// By names columns whose combinations of values are estimated separately.
	By []string `toml:"by"`
	// Where is a condition that selects a subpopulation. The design keeps every PSU.
	Where string `toml:"where"`
	// Level is the confidence level; zero means 0.95.
	Level float64 `toml:"level"`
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
	r := &run{options: options, manifest: release.Manifest{M: 1, R: 1}}
	// A derived table, because the caller's is not ours to close.
	r.table = func(context.Context, int) (*arrowio.Table, error) { return table.With() }
	return r.analyze(ctx, requests)
}

// OfRelease analyzes a release under the design and the rule that its manifest calls for.
func OfRelease(ctx context.Context, source *release.Release, options Options, requests ...Request) (*Result, error) {
	r := &run{options: options, manifest: source.Manifest, table: source.Table}
	result, err := r.analyze(ctx, requests)
	if err != nil {
		return nil, err
	}
	manifest, err := source.Complete(ctx)
	for _, warning := range manifest.Warnings {
		if slices.Contains(r.columns, warning.Variable) && warning.Code != "similar-categories" { // The analysis has its own.
			result.Warnings = append(result.Warnings, warning)
		}
	}
	return result, err
}

// Check returns an error if a request is malformed, or names a column that is neither
// in the table nor among those that a release of it will add. It reads no data, so it
// can run before a long imputation.
func Check(table *arrowio.Table, added []string, requests ...Request) error {
	queries, err := parseRequests(requests)
	if err != nil {
		return err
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
		return err
	}
	return requireColumns(table, queries)
}

// run is one analysis. A plain table has a manifest with no kind.
type run struct {
	options  Options
	manifest release.Manifest
	table    func(ctx context.Context, number int) (*arrowio.Table, error)

	queries     []*query
	columns     []string // that the queries use
	categorical []string
	layout      survey.Spec
	design      *survey.Design // that of the first table
	df          int
	streamed    bool
	ones        []float64
	stacker     *stacker // nil unless the tables must also be analyzed together
	result      Result
}

func (r *Result) warn(code, format string, args ...any) {
	warning := release.Warning{Code: code, Message: fmt.Sprintf(format, args...)}
	if !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

func (r *run) analyze(ctx context.Context, requests []Request) (_ *Result, err error) {
	if r.queries, err = parseRequests(requests); err != nil {
		return nil, err
	}
	first, err := r.table(ctx, 1)
	if err != nil {
		return nil, err
	}
	defer first.Close()
	if err := r.prepare(ctx, first); err != nil {
		return nil, err
	}
	answers, err := r.answerEach(ctx, first)
	if err != nil {
		return nil, err
	}
	if err := r.poolAll(ctx, answers); err != nil {
		return nil, err
	}
	return &r.result, nil
}

// answerEach keeps only each table's estimates, so memory does not grow with m.
func (r *run) answerEach(ctx context.Context, first *arrowio.Table) ([][]answer, error) {
	answers := make([][]answer, r.manifest.Tables())
	step := parallel.Counter(len(answers), r.options.Progress)
	samples := make([]sample, parallel.Workers(r.options.Threads, len(answers)))
	err := parallel.For(ctx, r.options.Threads, len(answers), func(worker, i int) (err error) {
		table := first
		if i > 0 {
			if table, err = r.table(ctx, i+1); err != nil {
				return err
			}
			defer table.Close()
		}
		if r.stacker != nil {
			if err := r.stacker.keep(i, table); err != nil {
				return err
			}
		}
		if r.streamed {
			answers[i], err = r.answerStreamed(ctx, table, i == 0)
		} else if r.result.Rule != combine.RuleRobinsWang {
			answers[i], err = r.answerAll(ctx, &samples[worker], table)
		}
		step()
		return err
	})
	if err == nil && r.result.Rule == combine.RuleRobinsWang {
		answers = answers[:1]
		answers[0], err = r.answerStacked(ctx)
	}
	return answers, err
}

// prepare does what is the same for every table.
func (r *run) prepare(ctx context.Context, first *arrowio.Table) (err error) {
	r.layout, r.categorical = r.options.Design.Over(r.manifest.Design), slices.Concat(r.manifest.Categorical, r.options.Categorical)
	if err := errors.Join(requireColumns(first, r.queries), first.Require(r.options.Categorical...)); err != nil {
		return err
	}
	for _, q := range r.queries {
		if err := q.expandFormulas(first, r.layout); err != nil {
			return err
		}
		r.columns = append(r.columns, q.columns()...)
	}
	r.result.Kind, r.result.M, r.result.R, r.result.Design = r.manifest.Kind, r.manifest.M, r.manifest.R, r.layout
	if err := cmp.Or(r.chooseRule(), r.checkMeanFilled(), r.checkTests()); err != nil {
		return err
	}
	r.warnOfOrigin(first)
	if err := r.checkStreamable(); r.options.Stream || err == nil && stream.Worthwhile(first) {
		r.streamed = true
		return err
	}
	if err := r.checkMemory(first.Rows()); err != nil {
		return err
	}
	if err := first.Load(ctx, r.options.Threads, slices.Concat(r.layout.Names(), r.columns)...); err != nil {
		return err
	}
	if r.design, err = r.designOf(ctx, first); err != nil {
		return err
	}
	r.warnOfTwins(first)
	r.df, r.ones = r.design.DF(), slices.Repeat([]float64{1}, first.Rows())
	for _, q := range r.queries {
		if !slices.ContainsFunc(q.domainColumns(), r.isImputed) && r.manifest.Kind != release.Full {
			if q.fixed, err = q.domainsIn(first); err != nil {
				return err
			}
		}
	}
	r.stacker = r.newStacker(first)
	return nil
}

// checkMemory counts the columns and their influence values, for each table that is held at once.
func (r *run) checkMemory(rows int) error {
	columns, held := len(slices.Compact(slices.Sorted(slices.Values(r.columns)))), parallel.Workers(r.options.Threads, r.manifest.Tables())
	return memory.Require(8*float64(rows)*float64(held*(2*columns+1)+len(r.layout.Names())+2), "this analysis",
		"lower --threads, keep to what --stream can do, or use a larger machine")
}

func (r *run) designOf(ctx context.Context, table *arrowio.Table) (*survey.Design, error) {
	design, err := survey.New(ctx, table, r.layout)
	if err == nil && r.layout.Given() && design.DF() < 1 {
		return nil, fmt.Errorf("%s: no stratum has two PSUs with any weight, so the design has no degrees of freedom; check the design's columns", table.Source())
	}
	return design, err
}

// overridesDesign leaves out the treatment of lonely PSUs, which no imputation depends on.
func (r *run) overridesDesign() bool {
	recorded := r.manifest.Design
	recorded.LonelyPSU = r.layout.LonelyPSU
	return r.manifest.Kind != "" && !reflect.DeepEqual(r.layout, recorded)
}

// imputed returns the variable behind a column that has filled cells, or nil.
func (r *run) imputed(column string) *release.Variable {
	for i := range r.manifest.Variables {
		v := &r.manifest.Variables[i]
		flagged, _ := release.FlaggedBy(column)
		isClass := func(class release.Class) bool { return class.Column != "" && class.Column == column }
		// Which cells are filled varies too, if the universe does.
		if v.Imputed > 0 && (v.Name == column || slices.ContainsFunc(v.Classes, isClass) || v.Name == flagged && r.manifest.Kind != release.Mean) {
			return v
		}
	}
	return nil
}

func (r *run) isImputed(column string) bool { return r.imputed(column) != nil }
