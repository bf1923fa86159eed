package model

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/shrink"
)

// Unrefined reports whether any of the models has terms, a prior or a scale yet to be chosen from the data.
func Unrefined(models []*Model) bool { return slices.ContainsFunc(models, (*Model).unrefined) }

func (m *Model) unrefined() bool {
	return m.Modelled() && len(m.Distinct) > 1 && (m.search || m.Spec.Family.Traits().Shaped)
}

// Steady gives a weak prior to each model that will shrink, so that a pilot chain can fit it as it stands.
func Steady(ctx context.Context, models []*Model, pilot *target.Pilot, policy Policy, threads int) error {
	for _, m := range models {
		if !m.shrinks(policy) {
			continue
		}
		builder, err := pilot.BuilderFor(m.Terms.Columns())
		if err != nil {
			return err
		}
		x, err := builder.Matrix(ctx, m.Terms, threads)
		if err == nil {
			x, err = x.Select(frame.Thinned(m.Observed, fewestSearchRows))
		}
		if err == nil {
			m.Spec.Prior, err = shrink.Weak(ctx, x)
		}
		if err != nil {
			return err
		}
		for _, variant := range m.Variants {
			variant.Spec.Prior = m.Spec.Prior
		}
	}
	return nil
}

// Score sorts and scores the observed values of the flexible variables, side by side. A chain would
// otherwise do so one at a time.
func Score(ctx context.Context, models []*Model, threads int) error {
	return parallel.For(ctx, threads, len(models), func(_, i int) error {
		m := models[i]
		if g := m.Groups; m.unrefined() && m.memos != nil && len(g) == 1 && !m.InLargeSet {
			m.memos[g[0].Label].Fill(m.Data(g[0], sampler.Predictors{}, nil), m.Spec.Scale)
		}
		return nil
	})
}

// Refine chooses what depends on the data: curves, interactions, priors, scales, and which variables
// are drawn together. The completed table must have every predictor wherever its target is observed.
// It returns the models in their new order.
func Refine(ctx context.Context, set *target.Set, completed *arrowio.Table, models []*Model, chained bool,
	policy Policy, threads int,
) (_ []*Model, err error) {
	if chained {
		if models, err = arrange(ctx, set, completed, models, policy, threads); err != nil {
			return nil, err
		}
	}
	var unrefined []*Model
	for _, m := range models {
		if m.unrefined() && !m.InPanel() {
			unrefined = append(unrefined, m)
		}
	}
	mains := len(unrefined)
	for _, m := range models {
		for _, variant := range m.Variants {
			if variant.unrefined() {
				unrefined = append(unrefined, variant.Model)
			}
		}
	}
	err = parallel.For(ctx, threads, len(unrefined), func(_, i int) error {
		m := unrefined[i]
		s, err := newStudy(ctx, set, completed, m, mostSearchRows, policy)
		if err == nil {
			err = s.refine(ctx, m)
		}
		if err == nil && i < mains && m.mayHaveOutcome(set, policy) {
			m.Outcome, err = findOutcome(ctx, set, completed, m, policy)
		}
		if err == nil {
			err = m.addClusterMeans(ctx, set, completed, policy)
		}
		m.dropSample()
		return m.blame(set.Table, err)
	})
	if err == nil && policy.Kind.Means {
		err = shareTerms(models)
	}
	return models, err
}

// dropSample lets go of the rows that were searched. Kept for every model, they would grow with the
// square of the number of variables.
func (m *Model) dropSample() {
	for _, p := range m.found.predictors {
		p.DropValues()
	}
	if m.Outcome != nil {
		m.Outcome.Proposal.dropSample()
	}
}

// arrange helps a chain to mix: it forms blocks, and drops the predictors that could only slow it.
func arrange(ctx context.Context, set *target.Set, completed *arrowio.Table, models []*Model, policy Policy, threads int) ([]*Model, error) {
	related, err := relationsOf(set, completed, models)
	if err != nil {
		return nil, err
	}
	err = parallel.For(ctx, threads, len(related.models), func(_, i int) (err error) {
		m, partners := related.models[i], related.partners(i)
		if len(partners) > 0 && !m.Spec.Categorical {
			m.tied, err = findTies(ctx, set, completed, m, partners, policy)
		}
		return m.blame(set.Table, err)
	})
	if err != nil {
		return nil, err
	}
	models, blocks := gather(set, models, related.blocks(policy))
	if err := dropIdlePredictors(models, blocks, related); err != nil {
		return nil, err
	}
	for _, b := range blocks {
		if err := b.addVariants(set); err != nil {
			return nil, err
		}
	}
	return models, nil
}

// Adopt gives the models what was chosen for the same variables on a like table.
func Adopt(models, chosen []*Model) {
	for _, m := range models {
		at := slices.IndexFunc(chosen, func(other *Model) bool {
			return other.Name == m.Name && other.Spec.Family == m.Spec.Family && other.unrefined()
		})
		if at < 0 || !m.unrefined() {
			continue
		}
		from := chosen[at]
		m.Predictors, m.Terms, m.Spread = from.Predictors, from.Terms, from.Spread
		m.Spec.Prior, m.Spec.ZeroPrior = from.Spec.Prior, from.Spec.ZeroPrior
		m.setScale(from.Spec.Scale)
	}
}
