package analysis

import (
	"context"
	"fmt"
	"sync"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/score"
	"github.com/mi/mi/internal/stack"
	"github.com/mi/mi/internal/variance"
)

// scoredColumns lists what it takes to score the imputation models that some columns depend on.
func scoredColumns(m *release.Manifest, columns []string) []string {
	var names []string
	for _, v := range imputedAncestors(m, columns) {
		names = append(names, v.Name, release.FlagColumn(v.Name))
		names = append(names, score.Columns(v)...)
	}
	return names
}

// answerStack solves each estimand once, on all the files together.
func answerStack(
	ctx context.Context, builder *stack.Builder, first *arrowio.Table, p *plan, m *release.Manifest,
	design *survey.Design, threads int,
) ([]answer, warnings, error) {
	files, err := builder.Build()
	if err != nil {
		return nil, nil, err
	}
	scores, err := scoreModels(ctx, files, first, m, p.columns, threads)
	if err != nil {
		return nil, nil, err
	}
	var cautions warnings
	if p.design.FPC != "" && len(scores) > 0 {
		design = design.WithReplacement()
		cautions.add("fpc-ignored", "the rule %s leaves out the finite population correction, which would shrink the "+
			"variance due to imputation too; its standard errors are somewhat large, so use --kind multiple for a "+
			"large sampling fraction", p.rule)
	}
	sample := stackedSample(files, design, p.categorical, threads)
	sample.Needs = p.methods.Estimator
	method := p.methods.Open(variance.Data{Design: design, Stack: files, Scores: scores, Threads: threads})
	answers, err := answerQueries(ctx, sample, p.queries, nil, method, stackedExtentFinder(design, files))
	return answers, cautions, err
}

// scoreModels scores each imputation model that the columns depend on.
func scoreModels(
	ctx context.Context, files *stack.Stack, first *arrowio.Table, m *release.Manifest, columns []string, threads int,
) ([]score.Pair, error) {
	var scores []score.Pair
	for _, v := range imputedAncestors(m, columns) {
		if v.Fit == nil {
			continue
		}
		weights, err := recordedWeights(first, m)
		var pair score.Pair
		if err == nil {
			pair, err = score.OnStack(ctx, files, m, v, weights, threads)
		}
		if err != nil {
			return nil, fmt.Errorf("the imputation model of %q: %w", v.Name, err)
		}
		scores = append(scores, pair)
	}
	return scores, nil
}

// recordedWeights returns those that the release was made with, or nil.
func recordedWeights(table *arrowio.Table, m *release.Manifest) ([]float64, error) {
	if m.Design.Weights == "" {
		return nil, nil
	}
	column, err := table.Column(m.Design.Weights)
	if err != nil {
		return nil, err
	}
	return column.Values(), nil
}

func stackedSample(files *stack.Stack, design *survey.Design, categorical []string, threads int) *estimator.Sample {
	return &estimator.Sample{
		Table:       files.Table,
		Weights:     files.Weights(design.Weights()),
		Shares:      files.Shares,
		Categorical: categorical,
		Workspace:   &estimator.NewWorkspaces(1, len(files.Shares))[0],
		Threads:     threads,
	}
}

// stackedFits is a regression on all the files at once.
type stackedFits struct {
	files *stack.Stack
	keys  []estimator.Key
	fits  []estimator.Fit // by domain
}

// stackedFitter fits a query's regression to the stack, which it builds when it is first called.
type stackedFitter func(ctx context.Context, q *query, e *estimator.Estimand) (stackedFits, error)

func newStackedFitter(builder *stack.Builder, design *survey.Design, categorical []string, threads int) stackedFitter {
	build := sync.OnceValues(builder.Build)
	return func(ctx context.Context, q *query, e *estimator.Estimand) (stackedFits, error) {
		files, err := build()
		if err != nil {
			return stackedFits{}, err
		}
		sample := stackedSample(files, design, categorical, threads)
		if sample.Domains, err = q.domainsIn(files.Table); err != nil {
			return stackedFits{}, err
		}
		l, err := e.Linearize(ctx, sample)
		if err != nil {
			return stackedFits{}, err
		}
		return stackedFits{files, sample.Domains.Keys, l.Fits}, nil
	}
}
