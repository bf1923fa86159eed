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
	if err := first.Load(ctx, r.options.Threads, slices.Concat(r.layout.Columns(), r.columns)...); err != nil {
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
	columns, held := countDistinct(r.columns), parallel.Workers(r.options.Threads, r.manifest.Tables())
	return memory.Require(8*float64(rows)*float64(held*(2*columns+1)+len(r.layout.Columns())+2), "this analysis",
		"lower --threads, keep to what --stream can do, or use a larger machine")
}

var errNoDF = errors.New("no stratum has two PSUs with any weight, so the design has no degrees of freedom; check the design's columns")

func (r *run) designOf(ctx context.Context, table *arrowio.Table) (*survey.Design, error) {
	design, err := survey.New(ctx, table, r.layout)
	if err == nil && r.layout.Given() && design.DF() < 1 {
		return nil, fmt.Errorf("%s: %w", table.Source(), errNoDF)
	}
	return design, err
}

// overridesDesign leaves out the treatment of lonely PSUs and the df, which no imputation depends on.
func (r *run) overridesDesign() bool {
	recorded := r.manifest.Design
	recorded.LonelyPSU, recorded.DF = r.layout.LonelyPSU, r.layout.DF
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
