// Package analysis estimates means, totals, proportions, ratios and smooth
// functions of them under a sample design, and applies the combining rule that
// matches how the data were made.
//
// Every estimator gives its value and each row's influence on it. The design
// variance and the corrections for imputation are all built on those.
package analysis

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/parallel"
)

// Request is a set of estimands over the same domains.
type Request struct {
	// Estimands are expressions such as "mean(y)" or "log(total(x) / total(y))".
	Estimands []string `toml:"estimands"`
	// By names columns whose combinations of values are estimated separately.
	By []string `toml:"by"`
	// Where is a condition that selects a subpopulation. The design keeps every PSU.
	Where string `toml:"where"`
	// Level is the confidence level; zero means 0.95.
	Level float64 `toml:"level"`
}

// Options controls an analysis.
type Options struct {
	// Design describes a plain table. On a release, each column given here
	// replaces the one in the manifest, with a warning.
	Design survey.Columns
	// Rule replaces the rule that the data call for, with a warning.
	Rule combine.Rule
	// Threads does not change the result. Zero means every core.
	Threads int
	// Progress, if set, is told how many tables have been analyzed.
	Progress func(done, total int)
}

// OfTable analyzes a plain table as complete data.
func OfTable(ctx context.Context, table *arrowio.Table, options Options, requests ...Request) (*Result, error) {
	r := &run{options: options, manifest: release.Manifest{M: 1}}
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
		if slices.Contains(r.columns, warning.Variable) {
			result.Warnings = append(result.Warnings, warning)
		}
	}
	return result, err
}

// Check returns an error if a request is malformed, or names a column that no
// release of the table could have. It reads no data, so it can run before a long
// imputation.
func Check(table *arrowio.Table, requests ...Request) error {
	queries, err := parseRequests(requests)
	if err != nil {
		return err
	}
	var flags []*arrowio.Column
	unset := make([]float64, table.Rows())
	for _, name := range table.Names() {
		flag := release.FlagColumn(name)
		if slices.ContainsFunc(queries, func(q *query) bool { return slices.Contains(q.columns(), flag) }) {
			flags = append(flags, arrowio.Booleans(flag, unset))
		}
	}
	if table, err = table.With(flags...); err != nil {
		return err
	}
	return requireColumns(table, queries)
}

// run is one analysis. A plain table has a manifest with no kind.
type run struct {
	options  Options
	manifest release.Manifest
	table    func(ctx context.Context, number int) (*arrowio.Table, error)

	queries []*query
	columns []string // that the queries use
	layout  survey.Columns
	design  *survey.Design
	ones    []float64
	result  Result
}

func (r *run) warn(code, format string, args ...any) {
	warning := release.Warning{Code: code, Message: fmt.Sprintf(format, args...)}
	if !slices.Contains(r.result.Warnings, warning) {
		r.result.Warnings = append(r.result.Warnings, warning)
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

	// Only each table's estimates are kept, so memory does not grow with m.
	answers := make([][]answer, r.manifest.M)
	step := parallel.Counter(len(answers), r.options.Progress)
	samples := make([]sample, parallel.Workers(r.options.Threads, len(answers)))
	err = parallel.For(ctx, r.options.Threads, len(answers), func(worker, i int) (err error) {
		table := first
		if i > 0 {
			if table, err = r.table(ctx, i+1); err != nil {
				return err
			}
			defer table.Close()
		}
		if answers[i], err = r.answerAll(ctx, &samples[worker], table); err == nil {
			step()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := r.poolAll(answers); err != nil {
		return nil, err
	}
	return &r.result, nil
}

// prepare does what is the same for every table.
func (r *run) prepare(ctx context.Context, first *arrowio.Table) (err error) {
	if err := requireColumns(first, r.queries); err != nil {
		return err
	}
	for _, q := range r.queries {
		r.columns = append(r.columns, q.columns()...)
	}
	if err := r.checkMeanFilled(); err != nil {
		return err
	}
	r.layout = r.chooseDesign()
	if err := first.Load(ctx, r.options.Threads, slices.Concat(r.layout.Names(), r.columns)...); err != nil {
		return err
	}
	if r.design, err = survey.New(first, r.layout); err != nil {
		return err
	}
	if r.layout != (survey.Columns{}) && r.design.DF() < 1 {
		return fmt.Errorf("%s: no stratum has two PSUs with any weight, so the design has no degrees of freedom; check the design's columns", first.Source())
	}
	r.ones = slices.Repeat([]float64{1}, first.Rows())
	for _, q := range r.queries {
		if !slices.ContainsFunc(q.domainColumns(), r.isImputed) {
			if q.fixed, err = q.domainsIn(first); err != nil {
				return err
			}
		}
	}
	r.result.Kind, r.result.M, r.result.Design = r.manifest.Kind, r.manifest.M, r.layout
	r.warnOfOrigin(first)
	return r.chooseRule()
}

func (r *run) chooseDesign() survey.Columns {
	given, recorded := r.options.Design, r.manifest.Design
	chosen := survey.Columns{
		Weights: cmp.Or(given.Weights, recorded.Weights), Strata: cmp.Or(given.Strata, recorded.Strata),
		PSU: cmp.Or(given.PSU, recorded.PSU), FPC: cmp.Or(given.FPC, recorded.FPC),
	}
	if r.manifest.Kind != "" && chosen != recorded {
		r.warn("design-override", "the design differs from the one that the release was made with, so the imputation models may not allow for it")
	}
	return chosen
}

// imputed returns the variable behind a column that has filled cells, or nil.
func (r *run) imputed(column string) *release.Variable {
	for i, v := range r.manifest.Variables {
		isClass := func(class release.Class) bool { return class.Column != "" && class.Column == column }
		if v.Imputed > 0 && (v.Name == column || slices.ContainsFunc(v.Classes, isClass)) {
			return &r.manifest.Variables[i]
		}
	}
	return nil
}

func (r *run) isImputed(column string) bool { return r.imputed(column) != nil }
