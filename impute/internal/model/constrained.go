package model

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/base/parallel"
)

// BlockConstrained makes a block of the variables that constraints link. Given the total and the other
// parts, a part could never move. So in each row it is drawn without the later members that are missing
// there. This takes the place of any block that was found for them.
//
// It reports whether any variant has terms to be searched for, by RefineConstrained.
func BlockConstrained(set *target.Set, models []*Model) (unrefined bool) {
	isConstrained := func(t *target.Target) bool { return t.Constraints != nil }
	balanced := set.BalancedColumns()
	for _, m := range models {
		m.found.balanced = balanced
		if isConstrained(m.Target) || slices.ContainsFunc(set.Among(m.found.block), isConstrained) {
			m.Variants, m.found.block = nil, nil
		}
		if !isConstrained(m.Target) {
			continue
		}
		m.Outcome = nil
		m.addConstrainedVariants(set)
		unrefined = unrefined || m.unrefined() && m.Variants != nil
	}
	return unrefined
}

// IsBalanced reports whether a predictor is in an equality, whose other terms are bound to determine it.
func (m *Model) IsBalanced(column string) bool { return slices.Contains(m.found.balanced, column) }

// addConstrainedVariants gives each common pattern of later members a variant. The rare ones share the last.
func (m *Model) addConstrainedVariants(set *target.Set) {
	const mostVariants = 16
	later := m.laterThatMatter(set)
	rowsOf := map[string][]int32{}
	for _, row := range m.Open {
		if !target.AnyUnknown(later, row) {
			continue
		}
		missing := make([]byte, len(later))
		for k, t := range later {
			if t.IsUnknown(row) {
				missing[k] = 1
			}
		}
		rowsOf[string(missing)] = append(rowsOf[string(missing)], row)
	}
	commonestFirst := func(a, b string) int { return cmp.Or(len(rowsOf[b])-len(rowsOf[a]), cmp.Compare(a, b)) }
	for i, missing := range slices.SortedFunc(maps.Keys(rowsOf), commonestFirst) {
		if i < mostVariants {
			m.Variants = append(m.Variants, &Variant{Serves: make([]bool, m.Column.Len())})
		}
		for _, row := range rowsOf[missing] {
			m.Variants[len(m.Variants)-1].Serves[row] = true
		}
	}
	for _, variant := range m.Variants {
		variant.Model = m.Without(set, m.missingLater(set, variant.Serves))
	}
}

// laterThatMatter returns the later members whose being missing changes the model: those that it reads,
// or all of them if it is a part whose room they decide.
func (m *Model) laterThatMatter(set *target.Set) []*target.Target {
	if m.mayHaveShare() && m.IsBalanced(m.Name) {
		return m.DrawnAfter()
	}
	read := set.UncertainAmong(slices.Concat(m.Terms.Columns(), m.Spread.Columns()))
	return slices.DeleteFunc(slices.Clone(m.DrawnAfter()), func(t *target.Target) bool {
		return !slices.ContainsFunc(read, func(other *target.Target) bool { return other == t || other.Follows(t) })
	})
}

// mayHaveShare leaves out a written model, which is fitted as written, and a delta, which is in the amount's units.
func (m *Model) mayHaveShare() bool {
	return m.search && m.Spec.Family.Traits().Shaped && m.Spec.Delta == 0
}

// missingLater returns the later members that are missing in any of some rows, and what follows from them.
func (m *Model) missingLater(set *target.Set, serves []bool) []*target.Target {
	missing := slices.DeleteFunc(slices.Clone(m.DrawnAfter()), func(t *target.Target) bool {
		return !slices.ContainsFunc(t.Open, func(row int32) bool { return serves[row] })
	})
	return slices.DeleteFunc(slices.Clone(set.All), func(t *target.Target) bool {
		return !slices.Contains(missing, t) && !slices.ContainsFunc(missing, t.Follows)
	})
}

// RefineConstrained chooses the terms, priors and scales of the variants that BlockConstrained added.
// Those of the main model would not do, since it is often an identity.
func RefineConstrained(ctx context.Context, set *target.Set, completed *arrowio.Table, models []*Model, policy Policy,
	threads int,
) error {
	var variants []*Variant
	for _, m := range models {
		if m.Constraints == nil || !m.unrefined() {
			continue
		}
		for _, variant := range m.Variants {
			if m.search {
				mains, err := m.variantWithout(set, m.missingLater(set, variant.Serves))
				if err != nil {
					return err
				}
				variant.Model = mains.Model
			}
			variants = append(variants, variant)
		}
	}
	return parallel.For(ctx, threads, len(variants), func(_, i int) error {
		return variants[i].blame(set.Table, variants[i].refineConstrained(ctx, set, completed, policy))
	})
}

func (v *Variant) refineConstrained(ctx context.Context, set *target.Set, completed *arrowio.Table, policy Policy) (err error) {
	if v.mayHaveShare() {
		if v.Share, err = newShare(ctx, set, completed, v, v.missingLater(set, v.Serves), policy); err != nil {
			return err
		}
	}
	s, err := newStudy(ctx, set, completed, v.Model, mostSearchRows, policy)
	if err != nil {
		return err
	}
	return s.refine(ctx, v.Model)
}
