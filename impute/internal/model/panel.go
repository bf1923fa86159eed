package model

import (
	"maps"
	"slices"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
)

// A variable of a panel has a model for each place in a unit's series: by whether the row has an earlier
// row and a later answer and, if the waves are few, by wave. Each is fitted to the observed rows in that
// place, as the wide file's would be. One model for all waves would not do, since the more answers
// lie behind a row, the more they tell of it.
//
// After a unit's last answer, later values are only draws, and each would hold its neighbours where they
// are. So those rows are drawn in turn from the earlier ones alone, which is one draw from their joint
// distribution. The rows before it are drawn given both sides, as in a Gibbs sampler.

// place is where a row stands in its unit's series.
type place struct {
	back, ahead bool
	wave        int32
	// gone says that the unit has left, and the row is drawn with the other leavers.
	gone bool
}

// anyWave is the wave of a place that serves them all.
const anyWave = -1

// rank orders the draws. What follows the last answer comes last, since it rests on the rest.
func (p place) rank() int {
	rank := int(p.wave)
	if p.back {
		rank += 1 << 8
	}
	if !p.ahead {
		rank += 1 << 16
	}
	if p.gone {
		rank += 1 << 17
	}
	return rank
}

// InPanel reports whether the variable is drawn by its variants alone, given its unit's other rows.
func (m *Model) InPanel() bool { return len(m.Variants) > 0 && m.Variants[0].Passes != nil }

// ForLeavers reports whether the variant serves units that have left. Its passes are then by position in the series.
func (v *Variant) ForLeavers() bool { return v.place.gone }

func (m *Model) readsSeries(set *target.Set) bool {
	return set.ReachOf(m.Terms.Columns()) != target.Reach{}
}

// splitPanels gives their variants to the models that read a unit's other rows.
func splitPanels(set *target.Set, models []*Model, policy Policy) error {
	l := findLeavers(set, models, policy)
	for _, m := range models {
		if m.readsSeries(set) {
			if err := m.splitByPlace(set, l); err != nil {
				return err
			}
		}
	}
	return nil
}

// splitByPlace gives a model a variant for each place that has rows to fill.
func (m *Model) splitByPlace(set *target.Set, l leavers) error {
	passes := m.passesByPlace(set.Panel, l)
	for _, p := range slices.SortedFunc(maps.Keys(passes), func(a, b place) int { return a.rank() - b.rank() }) {
		variant := &Variant{Serves: make([]bool, m.Column.Len()), Passes: passes[p], place: p}
		for _, rows := range variant.Passes {
			slices.Sort(rows)
			for _, row := range rows {
				variant.Serves[row] = true
			}
		}
		variant.Model = &Model{Spec: m.Spec, Distinct: m.Distinct, search: m.search}
		if err := variant.setPredictors(m.predictorsAt(set, p, l)); err != nil {
			return err
		}
		variant.Target = m.targetAt(set.Panel, variant)
		if m.Written == nil {
			variant.mains = withoutRepeats(set, variant)
			if err := variant.setPredictors(formula.Sum(variant.mains)); err != nil {
				return err
			}
		}
		if m.memos != nil {
			variant.Spec.Smooth = variant.Spec.Smooth || p.back && !p.ahead // Those who leave may pass all who stay.
			variant.setScale(m.Spec.Scale)
		}
		m.Variants = append(m.Variants, variant)
	}
	return nil
}

// passesByPlace divides the open rows so that no pass has two rows that are next to each other.
func (m *Model) passesByPlace(panel *target.Panel, l leavers) map[place][][]int32 {
	const mostBetween = 3 // Rows further apart than that bear on each other only through a mean of many.
	passes := map[place][][]int32{}
	for _, rows := range panel.Series {
		last := lastAnswer(m.Target, rows)
		taken := map[place]int{}
		for i, row := range rows {
			if !m.IsUnknown(row) {
				continue
			}
			p := place{back: i > 0, ahead: i < last, wave: anyWave, gone: l.isGone(m.Target, row)}
			if p.back && panel.Waves != nil && m.Written == nil {
				p.wave = panel.Waves[row]
			}
			pass := taken[p]
			taken[p]++
			if p.ahead {
				pass %= mostBetween
			} else if p.gone {
				pass = i
			}
			for pass >= len(passes[p]) {
				passes[p] = append(passes[p], nil)
			}
			passes[p][pass] = append(passes[p][pass], row)
		}
	}
	return passes
}

// predictorsAt drops the terms that a place lacks. After the last answer, other variables' later
// answers are kept, since they may be observed.
func (m *Model) predictorsAt(set *target.Set, p place, l leavers) *formula.Expr {
	isLacking := func(name string) bool {
		reach, sources := set.ReachOf([]string{name}), set.Sources([]string{name})
		isOwn := len(sources) == 0 || slices.Contains(sources, m.Name)
		return reach.Back && !p.back || reach.Ahead && !p.ahead && isOwn || p.gone && l.isUndrawn(set, m.Target, name)
	}
	var kept []*formula.Expr
	for _, product := range m.Terms.Products {
		term := m.Terms.Variables[product[0]]
		for _, position := range product[1:] {
			term = &formula.Expr{Kind: formula.Binary, Word: ":", Args: []*formula.Expr{term, m.Terms.Variables[position]}}
		}
		if !slices.ContainsFunc(term.Columns(), isLacking) {
			kept = append(kept, term)
		}
	}
	for _, offset := range m.Terms.Offsets {
		if !slices.ContainsFunc(offset.Columns(), isLacking) {
			kept = append(kept, offset)
		}
	}
	return formula.Sum(kept)
}

// withoutRepeats returns a variant's main effects but those that add nothing in its rows.
func withoutRepeats(set *target.Set, variant *Variant) []*formula.Expr {
	rows := slices.Concat(variant.Observed, variant.Open)
	return slices.DeleteFunc(variant.Terms.Used(), func(e *formula.Expr) bool { return set.IsRedundant(e.Word, rows) })
}

// targetAt returns the target with only the rows that a variant fills and is fitted to. If too few
// observed rows are in its place, it takes those of any wave, then any that have the neighbours it needs, or else all.
func (m *Model) targetAt(panel *target.Panel, variant *Variant) *target.Target {
	const fewestRows, rowsPerTerm = 40, 5
	enough, p := max(fewestRows, rowsPerTerm*len(variant.Terms.Products)), variant.place
	lacksNeighbour := func(row int32) bool {
		return p.back && panel.Previous[row] < 0 || p.ahead && panel.Following[row] < 0
	}
	isElsewhere := func(row int32) bool { return lacksNeighbour(row) || !p.back && panel.Previous[row] >= 0 }
	isAtOtherWave := func(row int32) bool { return isElsewhere(row) || p.wave != anyWave && panel.Waves[row] != p.wave }

	t := *m.Target
	t.Observed, t.Open, t.Groups = nil, nil, nil
	for _, g := range m.Groups {
		g.Open = slices.DeleteFunc(slices.Clone(g.Open), func(row int32) bool { return !variant.Serves[row] })
		if len(g.Open) == 0 {
			continue
		}
		for _, isLeftOut := range []func(int32) bool{isAtOtherWave, isElsewhere, lacksNeighbour} {
			if rows := slices.DeleteFunc(slices.Clone(g.Observed), isLeftOut); len(rows) >= enough {
				g.Observed = rows
				break
			}
		}
		t.Groups = append(t.Groups, g)
		t.Observed = append(t.Observed, g.Observed...)
		t.Open = append(t.Open, g.Open...)
	}
	slices.Sort(t.Observed)
	slices.Sort(t.Open)
	return &t
}

// PanelWithout returns the variants of a panel's variable with none of the terms that read some targets.
func (m *Model) PanelWithout(set *target.Set, targets []*target.Target) []*Variant {
	var variants []*Variant
	for _, variant := range m.Variants {
		reduced := *variant
		reduced.Model = variant.Without(set, targets)
		variants = append(variants, &reduced)
	}
	return variants
}

// readsOtherRows reports whether the model is of whole clusters, or of rows in a series. Blocks and
// outcomes take each row by itself, so neither applies.
func (m *Model) readsOtherRows() bool { return m.Sharing != nil || m.InPanel() }

// sharesAny reports whether any variable is drawn for whole clusters. Its observed rows then stand for others.
func sharesAny(targets []*target.Target) bool {
	return slices.ContainsFunc(targets, func(t *target.Target) bool { return t.Sharing != nil && t.Modelled() })
}
