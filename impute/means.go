package impute

import (
	"cmp"
	"context"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/audit"
	"github.com/mi/mi/impute/internal/chain"
	"github.com/mi/mi/impute/internal/means"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/parallel"
)

// fillWithMeans makes a release of one table, which holds conditional means.
func fillWithMeans(ctx context.Context, im *imputer, design *survey.Design, plan Plan, threads int) (*release.Release, error) {
	var variables []means.Variable
	for i, step := range im.schedule.Steps {
		if !step.Modelled() {
			continue
		}
		if err := cmp.Or(checkVarianceIsKnown(im.set, step.Target), checkTermsAreKnown(im.set, step.Model)); err != nil {
			return nil, err
		}
		variables = append(variables, means.Variable{Model: step.Model, X: *step.X, Fitted: step.Summaries()[0], Record: &im.records[i]})
	}
	if err := means.FitIntercepts(ctx, im.set, variables, threads); err != nil {
		return nil, err
	}
	if plan.Bootstrap > 0 {
		bootstrap := means.Bootstrap{Design: design, Resamples: plan.Bootstrap, Seed: plan.Seed, Threads: threads}
		if err := means.CheckResampling(im.set, variables); err != nil {
			return nil, err
		}
		for _, v := range variables {
			if err := bootstrap.ReplaceCovariance(ctx, v, &im.notes); err != nil {
				return nil, target.Within(im.set.Table, err)
			}
		}
	} else if err := means.RecordTogether(ctx, variables); err != nil {
		return nil, err
	}

	if im.set.Table.Rows() < 1<<16 { // Too little work to share.
		threads = 1
	}
	var filled *arrowio.Table
	var notes warn.List
	err := parallel.For(ctx, threads, 2, func(_, task int) (err error) {
		if task == 0 {
			notes, err = auditMeans(ctx, im)
		} else {
			filled, err = withMeans(im.set.Table, variables)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return newRelease(im.manifest(plan), func(context.Context, int) (*arrowio.Table, release.Log, error) {
		table, err := filled.With() // A derived table, so that closing it never closes the input.
		return table, release.Log{Warnings: notes}, err
	})
}

// checkVarianceIsKnown refuses a variance function that reads a filled column, as one can through
// is.na. An analysis evaluates it on the release, and would get other values.
func checkVarianceIsKnown(set *target.Set, t *target.Target) error {
	filled := set.UncertainAmong(target.Reads(t.Variance))
	if len(filled) == 0 {
		return nil
	}
	return target.Error(set.Table, fault.Unsupported, "variance",
		"the variance function of %q reads %q, which is filled too; write it in complete columns, or use %s",
		t.Name, filled[0].Name, useMultiple)
}

// checkTermsAreKnown refuses a term, such as a cluster's size, that an analysis could not evaluate on the release.
func checkTermsAreKnown(set *target.Set, m *model.Model) error {
	columns := m.Terms.Columns()
	at := slices.IndexFunc(columns, set.IsWorking)
	if at < 0 {
		return nil
	}
	return target.Error(set.Table, fault.Unsupported, "kind",
		"the model for %q has %s, which a mean release cannot record; add it to the file as a column, or use %s",
		m.Name, columns[at], useMultiple)
}

// auditMeans needs no filled table, since the predictors and universes of a mean release are complete.
func auditMeans(ctx context.Context, im *imputer) (notes warn.List, err error) {
	set := im.set
	for i, step := range im.schedule.Steps {
		if err := audit.Rules(set.Table, step.Target, &notes); err != nil {
			return nil, err
		}
		audit.Misfit(ctx, im.inTable(set.Table, chain.State{Step: step}), im.policy, &notes)
		if im.records[i].Effects == nil {
			audit.Clusters(ctx, set, set.Table, step.Model, im.policy, &notes)
		}
	}
	return notes, nil
}

func withMeans(table *arrowio.Table, variables []means.Variable) (*arrowio.Table, error) {
	for _, v := range variables {
		filled, probabilities, err := v.Fill()
		if err != nil {
			return nil, err
		}
		if table, err = table.With(filled); err != nil {
			return nil, err
		}
		if table, err = target.Extend(table, probabilities...); err != nil {
			return nil, err
		}
	}
	return table, nil
}
