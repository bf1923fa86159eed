package model

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
)

// block is closely related variables, which are visited one after another.
//
// Where weight, height and BMI are all missing, each drawn from the other two would barely move. So in
// a row that lacks several members, each is drawn without the later ones that are missing too. That is
// one draw from their joint distribution, as in a blocked Gibbs sampler (Liu, Wong and Kong 1994).
//
// It takes a model for each pattern of missing members, so only the common patterns are drawn whole.
// In the other rows each core is: a run of members that all but determine each other.
type block struct {
	members []*Model
	cores   []pattern
}

const (
	mostInBlock = 12
	mostInCore  = 4
)

// Variant is a model for the rows in which some later members of a block are missing.
type Variant struct {
	*Model
	// Serves marks those rows.
	Serves []bool
	// Share, if set, draws in its place wherever constraints limit the variable on both sides.
	Share *Share
	// Passes is set for a place in a panel's series. It has those rows, in the order in which they are drawn.
	Passes [][]int32

	place place
}

// pattern has a bit for each of some members of a block.
type pattern uint16

// after keeps the members that come after one.
func (p pattern) after(member int) pattern { return p >> (member + 1) << (member + 1) }

func (p pattern) has(member int) bool { return p>>member&1 == 1 }

// gather returns the models with each block's members side by side, and the blocks for which that could be done.
func gather(set *target.Set, models []*Model, blocks []block) (ordered []*Model, gathered []block) {
	for _, b := range blocks {
		if moved, together := sideBySide(set, models, b.members); together {
			models = moved
			gathered = append(gathered, b)
		}
	}
	return models, gathered
}

// sideBySide gathers a block at the first of its members or, failing that, the last. It reports
// false if either would put a variable before its gates or bounds.
func sideBySide(set *target.Set, models, members []*Model) ([]*Model, bool) {
	first, last := len(models), 0
	for _, m := range members {
		first, last = min(first, slices.Index(models, m)), max(last, slices.Index(models, m))
	}
	others := slices.DeleteFunc(slices.Clone(models), func(m *Model) bool { return slices.Contains(members, m) })
	for _, place := range []int{first, last - len(members) + 1} {
		moved := slices.Insert(slices.Clone(others), place, members...)
		if order := Targets(moved); slices.Equal(set.AfterRules(order), order) {
			return moved, true
		}
	}
	return nil, false
}

// need is a variant: a member, and the later ones that it does without.
type need struct {
	member  int
	without pattern
}

// needsOf returns the variants that draw some missing members together.
func needsOf(missing pattern) []need {
	var needs []need
	for member := range mostInBlock {
		if missing.has(member) && missing.after(member) != 0 {
			needs = append(needs, need{member, missing.after(member)})
		}
	}
	return needs
}

func (b block) addVariants(set *target.Set) error {
	missing := make([]pattern, set.Table.Rows())
	for member, m := range b.members {
		for _, row := range m.Open {
			missing[row] |= 1 << member
		}
	}
	plans, variants := b.plan(missing), map[need]*Variant{}
	for row, p := range missing {
		for _, n := range plans[p] {
			if variants[n] == nil {
				variant, err := b.members[n.member].variantWithout(set, b.targets(n.without))
				if err != nil {
					return err
				}
				variants[n] = variant
				b.members[n.member].Variants = append(b.members[n.member].Variants, variant)
			}
			variants[n].Serves[row] = true
		}
	}
	for member, m := range b.members {
		for _, other := range b.targets(^pattern(1 << member)) {
			m.found.block = append(m.found.block, other.Name)
		}
	}
	return nil
}

func (b block) targets(p pattern) []*target.Target {
	var targets []*target.Target
	for member, m := range b.members {
		if p.has(member) {
			targets = append(targets, m.Target)
		}
	}
	return targets
}

// plan returns the variants that serve each pattern. It draws the commonest whole, as far as a budget allows.
func (b block) plan(missing []pattern) map[pattern][]need {
	counts, rows := map[pattern]int{}, 0
	for _, p := range missing {
		if bits.OnesCount16(uint16(p)) > 1 {
			counts[p]++
			rows++
		}
	}
	plans, bought := map[pattern][]need{}, map[need]bool{}
	for _, p := range slices.SortedFunc(maps.Keys(counts), func(x, y pattern) int { return cmp.Or(counts[y]-counts[x], cmp.Compare(x, y)) }) {
		whole := needsOf(p)
		more := slices.DeleteFunc(slices.Clone(whole), func(n need) bool { return bought[n] })
		if isWorthIt := 20*counts[p] >= rows && len(bought)+len(more) <= 2*len(b.members); len(more) == 0 || isWorthIt {
			plans[p] = whole
			for _, n := range more {
				bought[n] = true
			}
			continue
		}
		for _, core := range b.cores {
			plans[p] = append(plans[p], needsOf(p&core)...)
		}
	}
	return plans
}

// variantWithout returns a model of the main effects that neither are, nor follow from, some targets.
func (m *Model) variantWithout(set *target.Set, without []*target.Target) (*Variant, error) {
	isDropped := func(t *target.Target) bool {
		return slices.Contains(without, t) || slices.ContainsFunc(without, t.Follows)
	}
	variant := &Model{Target: m.Target, Spec: m.Spec, Distinct: m.Distinct, search: true, memos: m.memos}
	variant.mains = slices.DeleteFunc(slices.Clone(m.mains), func(e *formula.Expr) bool {
		return slices.ContainsFunc(set.Among(e.Columns()), isDropped)
	})
	variant.tied = slices.DeleteFunc(slices.Clone(m.tied), isDropped)
	return &Variant{Model: variant, Serves: make([]bool, m.Column.Len())}, variant.setPredictors(formula.Sum(variant.mains))
}
