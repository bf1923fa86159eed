package analysis

import (
	"context"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/stack"
	"github.com/mi/mi/internal/variance"
)

// answerHeld analyzes tables that fit in memory: one by one, or as a stack if the variance method needs that.
func answerHeld(ctx context.Context, src tables, first *arrowio.Table, p *plan, options *Options) (findings, error) {
	m, threads := src.manifest, options.Threads
	workers := parallel.Workers(threads, m.Tables())
	shared, err := loadShared(ctx, first, p, m, workers, threads)
	if err != nil {
		return findings{}, err
	}
	found := findings{designDF: shared.design.DF(), warnings: twinWarnings(first, p.columns, p.design)}
	found.replicates = len(shared.design.Replicates())

	builder := newStackBuilder(first, p, m)
	if p.methods.Stack {
		keep := func(_, number int, table *arrowio.Table) error {
			if err := shared.checkWeights(table, p); err != nil {
				return err
			}
			return builder.Keep(number, table)
		}
		if err := src.each(ctx, first, options, keep); err != nil {
			return findings{}, err
		}
		answers, cautions, err := answerStack(ctx, builder, first, p, m, shared.design, threads)
		found.answers = [][]answer{answers}
		found.warnings = append(found.warnings, cautions...)
		found.warnings.merge(shared.negative.warnings()...)
		return found, err
	}

	found.answers = make([][]answer, m.Tables())
	workspaces := estimator.NewWorkspaces(workers, first.Rows())
	err = src.each(ctx, first, options, func(worker, number int, table *arrowio.Table) (err error) {
		if builder != nil {
			if err := builder.Keep(number, table); err != nil {
				return err
			}
		}
		found.answers[number], err = answerTable(ctx, table, p, shared, &workspaces[worker], threads)
		return err
	})
	found.warnings.merge(shared.negative.warnings()...)
	if builder != nil {
		found.stacked = newStackedFitter(builder, shared.design, p.categorical, threads)
	}
	return found, err
}

// sharedParts is what is found once, on the first table, and serves the others.
type sharedParts struct {
	design *survey.Design
	// filling is nil unless the queries use conditional means, whose release has just the one table.
	filling *condmean.Filling
	// designVaries says that each table needs its own after all. Some surveys, such as the SCF, have
	// different weights in each imputation.
	designVaries bool
	subsample    bool // some weights are empty
	negative     *negativeWeights
	domains      []*estimator.Domains // by query; nil where they may vary
	extents      extentFinder         // under the first table's design
}

func loadShared(
	ctx context.Context, first *arrowio.Table, p *plan, m *release.Manifest, workers, threads int,
) (shared sharedParts, err error) {
	// The design says which margin names a column that is not there.
	calibrated := slices.DeleteFunc(p.design.CalibrationColumns(), func(name string) bool { return !first.Has(name) })
	if err := checkMemory(first.Rows(), countDistinct(p.columns)+len(calibrated), len(p.design.Columns()), workers); err != nil {
		return shared, err
	}
	if err := first.Load(ctx, threads, slices.Concat(p.design.Columns(), calibrated, p.columns)...); err != nil {
		return shared, err
	}
	shared.subsample = emptyWeights(first, p.design.Weights) != nil
	if err := shared.checkWeights(first, p); err != nil {
		return shared, err
	}
	if err := shared.readDesignAndFilling(ctx, first, p, m, threads); err != nil {
		return shared, err
	}
	shared.designVaries = p.design.Given() && slices.ContainsFunc(m.Variables, func(v release.Variable) bool {
		return v.Imputed > 0 && p.design.Describes(v.Name)
	})
	shared.designVaries = shared.designVaries || p.design.Calibrated() && mayVary(m, calibrated...)
	shared.negative = new(negativeWeights)
	if err := shared.negative.check(shared.design, p.queries); err != nil {
		return shared, err
	}
	shared.domains = make([]*estimator.Domains, len(p.queries))
	for i, q := range p.queries {
		if mayVary(m, q.domainColumns()...) {
			continue
		}
		if shared.domains[i], err = q.domainsIn(first); err != nil {
			return shared, err
		}
	}
	shared.extents = newExtentFinder(ctx, shared.design, shared.domains)
	return shared, nil
}

// readDesignAndFilling reads the two side by side if the table is long.
func (s *sharedParts) readDesignAndFilling(
	ctx context.Context, table *arrowio.Table, p *plan, m *release.Manifest, threads int,
) error {
	atOnce := threads
	if table.Rows() < parallel.LongColumn {
		atOnce = 1
	}
	return parallel.For(ctx, atOnce, 2, func(_, task int) (err error) {
		if task == 0 {
			s.design, err = designOf(ctx, table, p.design)
		} else {
			s.filling, err = readFilling(ctx, table, p, m, condmean.Options{Threads: threads})
		}
		return err
	})
}

// checkWeights reads a table's weights only if some may be empty.
func (s sharedParts) checkWeights(table *arrowio.Table, p *plan) error {
	if !s.subsample && !s.designVaries {
		return nil
	}
	return checkSubsample(table, p.design.Weights, p.queries)
}

// checkMemory counts the columns and their influence values, for each table that is held at once.
func checkMemory(rows, columns, designColumns, tables int) error {
	bytes := 8 * float64(rows) * float64(tables*(2*columns+1)+designColumns+2)
	return memory.Require(bytes, "this analysis", "lower %s, keep to what %s can do, or use a larger machine",
		"threads", "stream")
}

func designOf(ctx context.Context, table *arrowio.Table, spec survey.Spec) (*survey.Design, error) {
	table, err := withZeroWeights(table, spec.Weights)
	if err != nil {
		return nil, err
	}
	design, err := survey.New(ctx, table, spec)
	if err == nil && spec.Given() && design.DF() < 1 {
		return nil, errNoDF(table)
	}
	return design, err
}

func errNoDF(table *arrowio.Table) error {
	return fault.New(fault.InvalidDesign, "", "%s: no stratum has two PSUs with any weight, so the design has "+
		"no degrees of freedom; check the design's columns", table.Source())
}

// answerTable analyzes one table as complete data, with any corrections for conditional means.
func answerTable(
	ctx context.Context, table *arrowio.Table, p *plan,
	shared sharedParts, workspace *estimator.Workspace, threads int,
) (_ []answer, err error) {
	if err := shared.checkWeights(table, p); err != nil {
		return nil, err
	}
	design := shared.design
	if shared.designVaries {
		if design, err = designOf(ctx, table, p.design); err != nil {
			return nil, err
		}
		if err := shared.negative.check(design, p.queries); err != nil {
			return nil, err
		}
		shared.extents = newExtentFinder(ctx, design, shared.domains)
	}
	if rows := len(shared.design.Weights()); table.Rows() != rows {
		return nil, fault.New(fault.InvalidRelease, "", "%s has %d rows and the first imputation %d",
			table.Source(), table.Rows(), rows)
	}
	method := p.methods.Open(variance.Data{Design: design, Filling: shared.filling, Threads: threads})
	sample := &estimator.Sample{
		Table:        table,
		Weights:      design.Weights(),
		WeightedRows: design.WeightedRows(),
		Categorical:  p.categorical,
		Filling:      shared.filling,
		Design:       variance.ForEstimators(method, design),
		TakesScores:  true,
		Needs:        p.methods.Estimator,
		Workspace:    workspace,
		Threads:      threads,
	}
	return answerQueries(ctx, sample, p.queries, shared.domains, method, shared.extents)
}

// readFilling returns nil if the queries use no conditional means.
func readFilling(
	ctx context.Context, table *arrowio.Table, p *plan, m *release.Manifest, options condmean.Options,
) (*condmean.Filling, error) {
	filling, err := p.means.Read(ctx, table, m, options)
	if err != nil || filling == nil {
		return nil, err
	}
	return filling, checkJoint(filling, p.queries)
}

// newStackBuilder returns nil unless the variance method, or a likelihood-ratio test, needs the stack.
func newStackBuilder(first *arrowio.Table, p *plan, m *release.Manifest) *stack.Builder {
	names := p.columns
	if p.methods.Stack {
		names = slices.Concat(names, scoredColumns(m, p.columns))
	} else if m.Tables() == 1 || !slices.ContainsFunc(p.queries, (*query).needsLikelihood) {
		return nil
	}
	return stack.NewBuilder(first, m.Tables(), names, func(name string) bool { return mayVary(m, name) })
}
